// The equations of op::GatedPool.
namespace bipole::BIPOLE_LANES {

/// The weight between the site at `at` and the one (dx, dy) from it, which is the same from either side.
BIPOLE_CELL Real gate(const op::GatedPool& op, At at, int dx, int dy) {
  Real step =
      op.grey_gate * abs(read(op.grey, at, 0) - read_shifted(op.grey, at, 0, dx, dy, Border::kRepeat));
  if (op.velocity.present()) {
    step += op.velocity_gate *
            (abs(read(op.velocity, at, 0) - read_shifted(op.velocity, at, 0, dx, dy, Border::kRepeat)) +
             abs(read(op.velocity, at, 1) - read_shifted(op.velocity, at, 1, dx, dy, Border::kRepeat)));
  }
  return decay(step);
}

/// Three taps that sum to 1.
struct GatedTaps {
  Real before, own, after;
  BIPOLE_CELL GatedTaps(Real first, Real second) : own(1.0F / (1.0F + first + second)) {
    before = first * own;
    after = second * own;
  }
  BIPOLE_CELL Real operator()(Real earlier, Real middle, Real later) const {
    return fma(before, earlier, fma(after, later, own * middle));
  }
};

}  // namespace bipole::BIPOLE_LANES
