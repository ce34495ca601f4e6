// The shifts of op::Search.
namespace bipole::BIPOLE_LANES {

/// One of the shifts that a search tries, which are numbered row by row.
struct Shift {
  int dx, dy;
  float penalty;
  BIPOLE_CELL Shift(const op::Search& op, int number)
      : dx(number % (2 * op.radius + 1) - op.radius),
        dy(number / (2 * op.radius + 1) - op.radius),
        penalty(op.cost_of_speed * static_cast<float>((dx < 0 ? -dx : dx) + (dy < 0 ? -dy : dy))) {}
};

BIPOLE_CELL void write_shift(const op::Search& op, At at, Real number) {
  const auto side = static_cast<float>(2 * op.radius + 1), radius = static_cast<float>(op.radius);
  const Real row = floor((number + 0.5F) / side);
  write_pair(op.out, at, 2.0F * Pair{number - row * side - radius, row - radius});
}

}  // namespace bipole::BIPOLE_LANES
