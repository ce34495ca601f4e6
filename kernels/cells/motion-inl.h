// Equation numbers are those of Bayerl & Neumann 2007.
namespace bipole::BIPOLE_LANES {

BIPOLE_CELL Real modulated_drive(const op::Detect& /*op*/, At /*at*/, int /*velocity*/, Real drive) {
  return drive;
}
BIPOLE_CELL void respond(const op::Detect& /*op*/, At /*at*/, Crew /*crew*/) {}

/// The input of V1's competition for one velocity: Eq. 4, and the square of Eq. 5.
struct Modulator {
  BIPOLE_CELL Modulator(const op::MotionV1& op, int trial)
      : baseline(op.baseline[trial]), gain(op.gain[trial]) {}
  BIPOLE_CELL Real operator()(Real drive, Real feedback) const {
    return square((drive + baseline) * fma(gain, feedback, 1.0F));
  }
  float baseline, gain;
};

BIPOLE_CELL Real modulated_drive(const op::MotionV1& op, At at, int velocity, Real drive) {
  Real feedback = 0.0F;
  if (op.feedback.present()) {
    const int* shift = op.detectors.shifts + 2 * velocity;
    feedback = op.predict ? read_shifted(op.feedback, at, velocity, -shift[0], -shift[1], Border::kZero)
                          : read(op.feedback, at, velocity);
  }
  return Modulator(op, at.trial)(drive, feedback);
}

/// Blurs the crew's first values over both axes of velocity, and returns their sum.
BIPOLE_CELL Real pool_velocities(const op::VelocityCompetition& rule, Crew crew) {
  const int side = rule.side(), cells = rule.cells();
#ifdef BIPOLE_HAS_EVEN_SQUARES
  if (const SquareBlur blur = square_blur_for(rule.even)) return blur(crew.values, side, rule.even.centre);
#endif
  map_lines(rule.blur, {0, side, side, 1}, cells, crew);
  map_lines(rule.blur, {cells, side, 1, side}, 0, crew);
  return crew_sum(crew, 0, side, side, 2 * cells);
}

/// Eqs. 5-6 on the crew's first values, which are replaced by the result.
BIPOLE_CELL void compete(const op::VelocityCompetition& rule, int trial, Crew crew) {
  const int cells = rule.cells();
  const Real total = pool_velocities(rule, crew);
  const Real threshold = total * (rule.subtract[trial] / static_cast<float>(cells));
  const Real scale = 1.0F / (rule.semisaturation[trial] + total);
  for (int v = crew.rank; v < cells; v += Crew::kSize) crew.set(v, rectify(crew.get(v) - threshold) * scale);
  crew.sync();
}

BIPOLE_CELL void respond(const op::MotionV1& op, At at, Crew crew) {
  compete(op.competition, at.trial, crew);
}

/// The vertex of a parabola through the logs of the winner and its neighbours `step` cells away.
BIPOLE_CELL Real vertex(Crew crew, Real winner, Real step) {
  const Real low = log(crew.pick(winner - step) + 1e-30F), middle = log(crew.pick(winner) + 1e-30F);
  const Real high = log(crew.pick(winner + step) + 1e-30F);
  return clamp(0.5F * (high - low) / max(2.0F * middle - low - high, 1e-4F), -0.5F, 0.5F);
}

BIPOLE_CELL void read_out(const op::MotionMt& op, At at, Crew crew) {
  const int cells = op.competition.cells(), rest = cells / 2, half = op.competition.side() / 2;
  const auto side = static_cast<float>(op.competition.side()), radius = static_cast<float>(half);
  Real peak = crew.get(0), winner = 0.0F;
  for (int v = 1; v < cells; ++v) {
    const Real activity = crew.get(v);
    winner = select(activity > peak, static_cast<float>(v), winner);
    peak = max(activity, peak);
  }
  // Rest wins a near tie, so that blank regions read as still.
  winner = select(crew.get(rest) >= 0.9999F * peak, static_cast<float>(rest), winner);
  const Real row = floor((winner + 0.5F) / side);
  Real vx = winner - row * side - radius, vy = row - radius;
  if (op.subpixel) {
    vx += vertex(crew, winner, select(abs(vx) < radius, 1.0F, 0.0F));
    vy += vertex(crew, winner, select(abs(vy) < radius, side, 0.0F));
  }
  write(op.velocity, at, 0, vx);
  write(op.velocity, at, 1, vy);
  write(op.confidence, at, peak);
}

BIPOLE_CELL void respond(const op::MotionMt& op, At at, Crew crew) {
  compete(op.competition, at.trial, crew);
  if (crew.rank == 0) read_out(op, at, crew);
}

BIPOLE_CELL void cell(const op::Interleave& op, At at) {
  store_pairs(op.out.row(at.trial, 0, at.y) + 2 * at.x, op.scale_x * read(op.in, at, 0),
              op.scale_y * read(op.in, at, 1));
}

}  // namespace bipole::BIPOLE_LANES
