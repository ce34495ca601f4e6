// The shifts of op::Search.
namespace bipole::BIPOLE_LANES {

/// Shifts are numbered row by row. `down` and `along` count from the first.
BIPOLE_CELL float penalty_of(const op::Search& op, int down, int along) {
  const int dx = along - op.radius, dy = down - op.radius;
  return op.cost_of_speed * static_cast<float>((dx < 0 ? -dx : dx) + (dy < 0 ? -dy : dy));
}

BIPOLE_CELL void write_shift(const op::Search& op, At at, Real number) {
  const auto side = static_cast<float>(2 * op.radius + 1), radius = static_cast<float>(op.radius);
  const Real row = floor((number + 0.5F) / side);
  write_pair(op.out, at, 2.0F * Pair{number - row * side - radius, row - radius});
}

}  // namespace bipole::BIPOLE_LANES
