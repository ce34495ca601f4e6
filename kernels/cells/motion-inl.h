namespace bipole::BIPOLE_LANES {

/// Eq. 3 of Bayerl & Neumann 2007, from the pooled half-detectors.
BIPOLE_CELL Real opponent_drive(Real preferred, Real opposite, float opponency) {
  const Real against = rectify(opposite);
  return rectify(preferred - opponency * against) / (1.0F + against);
}

BIPOLE_CELL void cell(const op::Interleave& op, At at) {
  store_pairs(op.out.row(at.trial, 0, at.y) + 2 * at.x, op.scale_x * read(op.in, at, 0),
              op.scale_y * read(op.in, at, 1));
}

}  // namespace bipole::BIPOLE_LANES
