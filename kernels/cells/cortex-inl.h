// The areas and the decision of Raudies & Neumann 2010.
namespace bipole::BIPOLE_LANES {

BIPOLE_CELL Real shunting_rate(const op::Shunting& s, float rest, Real x, Real excitation, Real inhibition) {
  return s.a * (rest - x) + (s.b - s.g * x) * excitation - (s.c + s.d * x) * inhibition;
}

template <int Channels>
BIPOLE_CELL void read_channels(const Field& field, At at, int first, Real (&values)[Channels]) {
  const float* from = address(field, at, first);
  BIPOLE_UNROLL
  for (int k = 0; k < Channels; ++k) values[k] = load(from + k * field.plane_stride);
}

template <int Channels>
BIPOLE_CELL Real mix_ring(const float* by_distance, const Real (&values)[Channels], int channel) {
  Real sum = by_distance[0] * values[channel] +
             by_distance[Channels / 2] * values[(channel + Channels / 2) % Channels];
  BIPOLE_UNROLL
  for (int d = 1; d < Channels / 2; ++d) {
    sum = fma(by_distance[d], values[(channel + d) % Channels] + values[(channel + Channels - d) % Channels],
              sum);
  }
  return sum;
}

/// One cell's view of an area's state, one variable of all channels at a time.
template <int Channels>
struct AreaCell {
  const op::AreaStage& op;
  const float *state, *base;
  float* out;
  std::int64_t stride;
  Real size = 0.0F;

  BIPOLE_CELL Real get(int variable, int k) const { return load(state + (variable * Channels + k) * stride); }
  BIPOLE_CELL Real advance(int variable, int k, Real rate) {
    const Real value = fma(op.step, rate, load(base + (variable * Channels + k) * stride));
    store(out + (variable * Channels + k) * stride, value);
    size += abs(value);
    return value;
  }
  /// A blurred input, or else the cell's own rectified variable.
  BIPOLE_CELL void pooled(const Field& field, At at, int variable, Real (&values)[Channels]) const {
    if (field.present()) return read_channels(field, at, 0, values);
    BIPOLE_UNROLL
    for (int k = 0; k < Channels; ++k) values[k] = rectify(get(variable, k));
  }
};

template <int Channels>
BIPOLE_CELL void first_stage(AreaCell<Channels>& area, At at) {
  constexpr int kBuffer = 4;
  const op::AreaStage& op = area.op;
  Real drive[Channels], inhibition[Channels];
  BIPOLE_UNROLL
  for (int k = 0; k < Channels; ++k) {
    inhibition[k] = op.inhibition.present() ? read(op.inhibition, at, k) : Real(0.0F);
    drive[k] = op.drive.features > Channels ? read(op.drive, at, 2 * k) * read(op.drive, at, 2 * k + 1)
                                            : read(op.drive, at, k);
    if (op.state.features <= kBuffer * Channels) continue;
    const Real buffer = area.get(kBuffer, k);
    area.advance(kBuffer, k, op.buffer_rate * ((12.0F - 8.0F * buffer) * drive[k] - 4.0F * buffer));
    drive[k] = square(buffer);
  }
  BIPOLE_UNROLL
  for (int k = 0; k < Channels; ++k) {
    const Real against = op.inhibition.present() ? mix_ring(op.drive_mix, inhibition, k) : Real(0.0F);
    area.advance(0, k,
                 shunting_rate(op.first, op.rest, area.get(0, k), mix_ring(op.drive_mix, drive, k), against));
  }
}

template <int Channels>
BIPOLE_CELL void advance_area(const op::AreaStage& op, At at) {
  AreaCell<Channels> area{op, address(op.state, at, 0), address(op.base, at, 0), address(op.out, at, 0),
                          op.state.plane_stride};
  first_stage(area, at);

  const float clock = *op.clock.row(at.trial, 0, 0);
  const bool open = op.feedback.present() && clock >= op.feedback_from && clock < op.feedback_to;
  const Real more = op.more_feedback.present() ? read(op.more_feedback, at, 0) : Real(0.0F);
  BIPOLE_UNROLL
  for (int k = 0; k < Channels; ++k) {
    const Real gain = open ? fma(op.feedback_gain, read(op.feedback, at, k) + more, 1.0F) : Real(1.0F);
    const Real x2 = area.get(1, k);
    area.advance(
        1, k,
        op.second.a * (op.rest - x2) + (op.second.b - op.second.g * x2) * rectify(area.get(0, k)) * gain);
  }

  Real pooled[Channels], total = 0.0F;
  area.pooled(op.centre, at, 1, pooled);
  BIPOLE_UNROLL
  for (int k = 0; k < Channels; ++k) {
    total +=
        rectify(area.advance(2, k,
                             shunting_rate(op.third, op.rest, area.get(2, k),
                                           mix_ring(op.centre_mix, pooled, k), rectify(area.get(3, k)))));
  }
  write(op.total, at, total);
  area.pooled(op.surround, at, 3, pooled);
  BIPOLE_UNROLL
  for (int k = 0; k < Channels; ++k) {
    area.advance(3, k,
                 shunting_rate(op.inter, op.rest, area.get(3, k), rectify(area.get(2, k)),
                               mix_ring(op.surround_mix, pooled, k)));
  }

  if (any(!(area.size < op::AreaStage::kLargest) && columns_from(at.x) < static_cast<float>(op.total.width)))
    raise_alarm(op.alarm, at, clock + 1);
}

BIPOLE_CELL void cell(const op::AreaStage& op, At at) {
  op.channels == 4 ? advance_area<4>(op, at) : advance_area<8>(op, at);
}

BIPOLE_CELL void cell(const op::Probe& op, At at) {
  const int sample = static_cast<int>(*op.clock.row(at.trial, 0, 0)) / op.steps_per_sample;
  if (sample >= op.traces.width) return;
  Real sum = 0.0F;
  for (int tap = at.feature * op.taps; tap < (at.feature + 1) * op.taps; tap += kLanes) {
    sum = fma(load(op.weights + tap), gather(op.area.row(at.trial, 0, 0), load(op.offsets + tap)), sum);
  }
  op.traces.row(at.trial, at.feature, 0)[sample] = sum_lanes(sum);
}

BIPOLE_CELL void cell(const op::Tick& op, At at) { write(op.clock, at, read(op.clock, at) + op.steps); }

}  // namespace bipole::BIPOLE_LANES
