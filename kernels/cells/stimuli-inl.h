// Noise and stimuli that are made where the model runs.
namespace bipole::BIPOLE_LANES {

BIPOLE_CELL void cell(const op::AddNoise& op, At at) {
  Real values[4];
  draw_uniform(op.source, at.trial, columns_from(at.x), at.y, at.feature, values, op.out.width - at.x);
  if (op.distribution == op::Distribution::kNormal) make_normal(values);
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) {
    const int feature = 4 * at.feature + i;
    const Real noise = op.distribution == op::Distribution::kNormal ? values[i] : rayleigh(values[i]);
    if (feature < op.out.features)
      write(op.out, at, feature, fma(op.sigma, noise, read(op.out, at, feature)));
  }
}

BIPOLE_CELL void cell(const op::BarDots& op, At at) {
  constexpr int kJump = op::BarDots::kJump;
  Real random[4];
  draw_uniform(op.source, at.trial, columns_from(at.x), at.y, 0, random);
  if (!op.previous.present()) return write(op.out, at, select(random[0] > 0.5F, 1.0F, op::BarDots::kDark));
  const Real turn = select(random[0] < op.coherence, 0.0F, floor(3.0F * random[1]) + 1.0F);
  const Real direction = select(read(op.figures, at) > 0.5F, 0.0F, 2.0F) + turn;
  Real grey = 0.0F;
  BIPOLE_UNROLL
  for (int d = 0; d < 4; ++d) {
    const Real source =
        read_shifted(op.previous, at, 0, -kJump * step_x(d), -kJump * step_y(d), Border::kWrap);
    grey = select(direction == static_cast<float>(d) || direction == static_cast<float>(d + 4), source, grey);
  }
  write(op.out, at, grey);
}

}  // namespace bipole::BIPOLE_LANES
