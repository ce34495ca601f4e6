// What links frames: occlusion, and the feedback from one frame to the next.
namespace bipole::BIPOLE_LANES {

/// Near 1 while `squared` is below `limit`, and near 0 beyond.
BIPOLE_CELL Real within(Real squared, Real limit) {
  return 1.0F / (1.0F + square(square(min(squared / limit, 30.0F))));
}

BIPOLE_CELL void cell(const op::Visibility& op, At at) {
  const Pair velocity = read_pair(op.velocity, at);
  const Goal goal(op.velocity, at, velocity);
  const Pair back = op.backward_cell *
                    Nearest(op.backward, regrid(0.5F * goal.pixel, op.backward_cell)).pair(op.backward, at);
  const Real limit =
      op.tolerance * op.tolerance + op.relative_tolerance * op.relative_tolerance * norm2(velocity);
  // A site that leaves the frame cannot be checked, and keeps the velocity that it has inherited.
  const Real seen = select(goal.inside, within(norm2(velocity + back), limit), op.leaving);
  write_pair(op.out, at, seen * velocity);
  write(op.out, at, 2, seen);
}

BIPOLE_CELL void cell(const op::FillIn& op, At at) {
  const Pair around = (1.0F / read(op.pooled, at, 2)) * read_pair(op.pooled, at);
  write_pair(op.out, at,
             blend(around, read_pair(op.velocity, at), min(1.0F, 2.0F * read(op.visibility, at, 0))));
}

BIPOLE_CELL void cell(const op::Predict& op, At at) {
  const Pair here = place_of(at);
  Pair back{0.0F, 0.0F};
  if (op.backward.present())
    back = op.backward_cell * Nearest(op.backward, regrid(here, op.backward_cell)).pair(op.backward, at);
  const Pair origin = regrid(here + 0.5F * back, op.state_cell);
  const Nearest site(op.state, origin);
  const Pair velocity = op.state_cell * site.pair(op.state, at);
  Real confidence = site.of(op.state, at, op::kConfidence);
  // What did not come here from there, as at a scene cut or behind a moving object, is not carried.
  if (op.backward.present()) confidence *= within(norm2(velocity + back), op.tolerance * op.tolerance);
  write_pair(op.out, at, velocity);
  write(op.out, at, op::kConfidence, confidence);
  if (op.out.features > op::kVariance) write(op.out, at, op::kVariance, site.of(op.state, at, op::kVariance));
}

BIPOLE_CELL void cell(const op::KalmanUpdate& op, At at) {
  Pair velocity = read_pair(op.velocity, at);
  Real variance = read(op.quality, at, 1);
  if (op.predicted.present()) {
    const Pair predicted = read_pair(op.predicted, at);
    const Real spread = variance + read(op.predicted, at, op::kVariance) + op.drift * op.drift +
                        op.relative_drift * op.relative_drift * norm2(velocity);
    const Real confidence = read(op.predicted, at, op::kConfidence);
    const Real trust =
        confidence / (confidence + 0.02F) * within(norm2(velocity - predicted), op.gate * spread);
    const Real share = trust * variance / spread;
    velocity = blend(velocity, predicted, share);
    variance *= 1.0F - share;
  }
  write_pair(op.state, at, velocity);
  write(op.state, at, op::kConfidence, read(op.quality, at, 0) * read(op.visibility, at, 0));
  write(op.state, at, op::kVariance, variance);
}

}  // namespace bipole::BIPOLE_LANES
