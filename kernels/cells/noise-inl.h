namespace bipole::BIPOLE_LANES {

/// Four independent numbers in (0, 1) for each lane. Only the first `count` lanes are drawn.
BIPOLE_CELL void draw_uniform(const op::NoiseSource& source, int trial, Real column, int row, int layer,
                              Real (&out)[4], int count = kLanes) {
  const r123::Philox4x32::key_type key{
      {source.seed, static_cast<std::uint32_t>(source.stream) << 24 | source.part}};
  const auto number = static_cast<std::uint32_t>(*source.trial_numbers.row(trial, 0, 0));
  float columns[kLanes], values[4][kLanes];
  store(columns, column);
  BIPOLE_UNROLL
  for (float(&lanes)[kLanes] : values) store(lanes, 0.5F);
  for (int lane = 0; lane < kLanes && lane < count; ++lane) {
    const r123::Philox4x32::ctr_type bits =
        r123::Philox4x32()({{static_cast<std::uint32_t>(static_cast<int>(columns[lane])),
                             static_cast<std::uint32_t>(row), static_cast<std::uint32_t>(layer), number}},
                           key);
    BIPOLE_UNROLL
    for (int i = 0; i < 4; ++i)
      values[i][lane] = (static_cast<float>(bits.v[i] >> 9) + 0.5F) * (1.0F / (1 << 23));
  }
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) out[i] = load(values[i]);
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
