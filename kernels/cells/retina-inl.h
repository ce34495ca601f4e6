// The front end of Raudies & Neumann 2010.
namespace bipole::BIPOLE_LANES {

/// One midpoint step of x' = supply - loss · x, or its steady state if the step is zero.
BIPOLE_CELL Real relax_linear(Real x, Real supply, Real loss, float step) {
  if (step == 0) return supply / loss;
  return x + step * (supply - loss * (x + 0.5F * step * (supply - loss * x)));
}

BIPOLE_CELL void cell(const op::Retina& op, At at) {
  const Real light = read(op.frames, at);
  const Real potential =
      relax_linear(read(op.state, at, 2 * at.feature), 80.0F * light, 64.0F + 16.0F * light, op.step);
  const Real gate = relax_linear(read(op.state, at, 2 * at.feature + 1), 16.0F - op.gate_depletion * light,
                                 16.0F + 32.0F / 3 * light, op.step);
  write(op.state, at, 2 * at.feature, potential);
  write(op.state, at, 2 * at.feature + 1, gate);
  // The potential cannot pass its ceiling unless the step is too long. The areas report the NaN.
  constexpr float kCeiling = 80.0F / 16;
  write(op.out, at, select(abs(potential) > kCeiling, NAN, 2.5F * potential * gate));
}

BIPOLE_CELL void cell(const op::MatchDirections& op, At at) {
  const Real now = read(op.retina, at, 0), old = read(op.retina, at, 1);
  const float sharpness = -0.5F / (op.sigma * op.sigma);
  BIPOLE_UNROLL
  for (int d = 0; d < 4; ++d) {
    const int dx = op::MatchDirections::kJump * step_x(d), dy = op::MatchDirections::kJump * step_y(d);
    const Real forth = exp(sharpness * square(old - read_shifted(op.retina, at, 0, dx, dy, Border::kWrap)));
    const Real back = exp(sharpness * square(now - read_shifted(op.retina, at, 1, dx, dy, Border::kWrap)));
    // A NaN must reach the areas, which report it; exp may swallow one.
    write(op.out, at, d, rectify(forth - back) + 0.0F * now);
  }
}

BIPOLE_CELL void cell(const op::Normalise& op, At at) {
  Real sum = op.floor;
  for (int k = 0; k < op.in.features; ++k) sum += read(op.in, at, k);
  const Real scale = op.share / sum;
  for (int k = 0; k < op.in.features; ++k) {
    write(op.out, at, k,
          fma(scale, read(op.in, at, k), op.keep == 0 ? Real(0.0F) : op.keep * read(op.out, at, k)));
  }
}

}  // namespace bipole::BIPOLE_LANES
