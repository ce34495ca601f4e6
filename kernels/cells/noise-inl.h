namespace bipole::BIPOLE_LANES {

BIPOLE_CELL std::uint32_t trial_number(const op::NoiseSource& source, int trial) {
  return static_cast<std::uint32_t>(*source.trial_numbers.row(trial, 0, 0));
}

/// The words of a counter, after the one that differs between lanes.
struct Counter {
  std::uint32_t second, third, fourth;
};

/// Four independent numbers in (0, 1) for each lane. Only the first `count` lanes are drawn.
BIPOLE_CELL void draw_at(const op::NoiseSource& source, Real column, Counter rest, Real (&out)[4],
                         int count) {
  const r123::Philox4x32::key_type key{
      {source.seed, static_cast<std::uint32_t>(source.stream) << 24 | source.part}};
  float columns[kLanes], values[4][kLanes];
  store(columns, column);
  BIPOLE_UNROLL
  for (float(&lanes)[kLanes] : values) store(lanes, 0.5F);
  const auto draw_lane = [&](int lane) BIPOLE_LAMBDA {
    const auto first = static_cast<std::uint32_t>(static_cast<int>(columns[lane]));
    const r123::Philox4x32::ctr_type bits =
        r123::Philox4x32()({{first, rest.second, rest.third, rest.fourth}}, key);
    BIPOLE_UNROLL
    for (int i = 0; i < 4; ++i)
      values[i][lane] = (static_cast<float>(static_cast<int>(bits.v[i] >> 9)) + 0.5F) * (1.0F / (1 << 23));
  };
  // The compiler puts a loop of known length on the lanes.
  if (count >= kLanes) {
    for (int lane = 0; lane < kLanes; ++lane) draw_lane(lane);
  } else {
    for (int lane = 0; lane < count; ++lane) draw_lane(lane);
  }
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) out[i] = load(values[i]);
}

/// The numbers of a cell.
BIPOLE_CELL void draw_uniform(const op::NoiseSource& source, int trial, Real column, int row, int layer,
                              Real (&out)[4], int count = kLanes) {
  const Counter rest{static_cast<std::uint32_t>(row), static_cast<std::uint32_t>(layer),
                     trial_number(source, trial)};
  draw_at(source, column, rest, out, count);
}

BIPOLE_CELL Real rayleigh(Real uniform) { return sqrt(-2.0F * log(uniform)); }

/// Box-Muller, in place.
BIPOLE_CELL void make_normal(Real (&values)[4]) {
  BIPOLE_UNROLL
  for (int i = 0; i < 4; i += 2) {
    const Real radius = rayleigh(values[i]), turns = values[i + 1];
    values[i] = radius * cos_of_turns(turns);
    values[i + 1] = radius * cos_of_turns(turns - 0.25F);
  }
}

}  // namespace bipole::BIPOLE_LANES
