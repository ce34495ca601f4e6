namespace bipole::BIPOLE_LANES {

/// Eq. 3 of Bayerl & Neumann 2007, from the pooled half-detectors.
BIPOLE_CELL Real opponent_drive(Real preferred, Real opposite, float opponency) {
  const Real against = rectify(opposite);
  return rectify(preferred - opponency * against) / (1.0F + against);
}

}  // namespace bipole::BIPOLE_LANES
