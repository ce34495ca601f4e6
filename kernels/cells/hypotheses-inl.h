// Finding whole motions: features, search, and the competition among a site's candidates.
namespace bipole::BIPOLE_LANES {

/// The even and the odd pixels from `at`.
BIPOLE_CELL void read_pixels(const Field& field, At at, int feature, Real (&pixels)[2]) {
  if (at.x + 2 * kLanes <= field.row_stride)
    return load_pairs(address(field, at, feature), pixels[0], pixels[1]);
  const Real even = min(2.0F * columns_from(at.x / 2), static_cast<float>(field.width - 2));
  pixels[0] = gather(field.row(at.trial, feature, at.y), even);
  pixels[1] = gather(field.row(at.trial, feature, at.y) + 1, even);
}

BIPOLE_CELL void cell(const op::PackEdges& op, At at) {
  constexpr float kLargest = op::PackEdges::kLargest;
  Real sum = 0.0F;
  for (int row = 0; row < 2; ++row) {
    const At pixel{2 * at.x, 2 * at.y + row, 0, at.trial};
    Real x[2], y[2], energy[2], grey[2];
    read_pixels(op.gradients, pixel, 0, x);
    read_pixels(op.gradients, pixel, 1, y);
    read_pixels(op.energy, pixel, 0, energy);
    read_pixels(op.image, pixel, 0, grey);
    BIPOLE_UNROLL
    for (int i = 0; i < 2; ++i) {
      const Real gain = 1.0F / sqrt(op.floor * op.floor + energy[i]);
      write(op.out, at, 2 * row + i,
            pack({clamp(gain * x[i], -kLargest, kLargest), clamp(gain * y[i], -kLargest, kLargest)}));
      sum += grey[i];
    }
  }
  write(op.grey, at, 0.25F * sum);
}

/// One of the shifts that a search tries, which are numbered row by row.
struct Shift {
  int dx, dy;
  float penalty;
  BIPOLE_CELL Shift(const op::Search& op, int number)
      : dx(number % (2 * op.radius + 1) - op.radius),
        dy(number / (2 * op.radius + 1) - op.radius),
        penalty(op.cost_of_speed * static_cast<float>((dx < 0 ? -dx : dx) + (dy < 0 ? -dy : dy))) {}
};

/// The mismatch in the first column of the window, for `kRows` sites from `at` down.
BIPOLE_CELL void column_mismatch(const op::Search& op, At at, Shift shift, Real (&sums)[op::Search::kRows]) {
  constexpr int kRows = op::Search::kRows, kSpan = 2 * op::Search::kWindow + 1;
  Real rows[kRows + kSpan - 1];
  BIPOLE_UNROLL
  for (Real& value : rows) value = 0.0F;
  for (int channel = 0; channel < op.first.features; ++channel) {
    const float* own = op.first.row(at.trial, channel, at.y + op.radius) + at.x + op.radius;
    const float* other =
        op.second.row(at.trial, channel, at.y + op.radius + shift.dy) + at.x + op.radius + shift.dx;
    BIPOLE_UNROLL
    for (Real& value : rows) {
      value += abs(load(own) - load(other));
      own += op.first.row_stride;
      other += op.second.row_stride;
    }
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kRows; ++i) {
    sums[i] = rows[i];
    BIPOLE_UNROLL
    for (int row = 1; row < kSpan; ++row) sums[i] += rows[i + row];
  }
}

BIPOLE_CELL void write_shift(const op::Search& op, At at, Real number) {
  const auto side = static_cast<float>(2 * op.radius + 1), radius = static_cast<float>(op.radius);
  const Real row = floor((number + 0.5F) / side);
  write_pair(op.out, at, 2.0F * Pair{number - row * side - radius, row - radius});
}

BIPOLE_CELL Pair candidate(const op::Hypotheses& list, At at, int slot) {
  if (slot < 5) {
    const int step = slot % 2 == 1 ? list.reach : -list.reach;
    const int dx = slot == 1 || slot == 2 ? step : 0, dy = slot > 2 ? step : 0;
    return read_pair(list.velocity, at, dx, dy);
  }
  if (list.attending && slot == list.count() - 1) return {list.attended_x, list.attended_y};
  if (slot == 5 && list.searched.present()) return read_pair(list.searched, at);
  const Mask is_sure = read(list.predicted, at, op::kConfidence) > float{op::Hypotheses::kLeastConfidence};
  const Pair predicted = read_pair(list.predicted, at), own = read_pair(list.velocity, at);
  return {select(is_sure, predicted.x, own.x), select(is_sure, predicted.y, own.y)};
}

BIPOLE_CELL Real mismatch(const op::Match& op, At at, Pair velocity) {
  const Goal goal(op.second, at, velocity);
  Pair moved[4];
  sample_site(op.second, at, goal.pixel, moved);
  Real sum = 0.0F;
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) sum += norm2(unpack(read(op.first, at, i)) - moved[i]);
  const Real grey = interpolate(op.second_grey, at, 0.5F * goal.pixel) - read(op.first_grey, at, 0);
  return select(goal.inside, fma(op.grey_weight, abs(grey), 0.25F * sum), op.outside);
}

BIPOLE_CELL Real modulation(op::Modulation rule, Real signal, Pair offset) {
  return fma(rule.gain * signal, decay(norm2(offset) * (1 / (rule.width * rule.width))), 1.0F);
}

BIPOLE_CELL void cell(const op::Match& op, At at) {
  const op::Hypotheses& list = op.hypotheses;
  const Pair own = read_pair(list.velocity, at);
  Real own_mismatch = 0.0F, total = 1e-12F;
  for (int slot = 0; slot < list.count(); ++slot) {
    const Pair velocity = candidate(list, at, slot);
    const Mask distinct =
        norm2(velocity - own) > (slot == 0 ? -1 : op.alike * op.alike) && in_row(op.out, at);
    const Real cost =
        any(distinct) ? select(distinct, mismatch(op, at, velocity), own_mismatch) : own_mismatch;
    if (slot == 0) own_mismatch = cost;
    Real activity = decay(op.sharpness * cost);
    if (list.predicted.present()) {
      activity *= modulation(op.feedback, read(list.predicted, at, op::kConfidence),
                             velocity - read_pair(list.predicted, at));
    }
    if (list.attending)
      activity *=
          modulation(op.attention, op.attention_map.present() ? read(op.attention_map, at, 0) : Real(1.0F),
                     velocity - Pair{list.attended_x, list.attended_y});
    write(op.out, at, slot, activity);
    total += activity;
  }
  const Real scale = 1.0F / total;
  for (int slot = 0; slot < list.count(); ++slot)
    write(op.out, at, slot, square(read(op.out, at, slot) * scale));
}

BIPOLE_CELL void cell(const op::Select& op, At at) {
  Real peak = op.loyalty * read(op.activity, at, 0);
  Pair winner = read_pair(op.hypotheses.velocity, at);
  for (int slot = 1; slot < op.hypotheses.count(); ++slot) {
    const Real activity = read(op.activity, at, slot);
    const Mask better = activity > peak;
    if (!any(better)) continue;
    const Pair velocity = candidate(op.hypotheses, at, slot);
    winner = {select(better, velocity.x, winner.x), select(better, velocity.y, winner.y)};
    peak = max(peak, activity);
  }
  write_pair(op.out, at, winner);
}

}  // namespace bipole::BIPOLE_LANES
