// The equations of op::GatedPool.
namespace bipole::BIPOLE_LANES {

/// What the gates look at, at one site.
struct Guidance {
  Real grey;
  Pair velocity;
};

/// The weight between two sites. It is the same from either side.
BIPOLE_CELL Real gate(const op::GatedPool& op, const Guidance& a, const Guidance& b, bool has_velocity) {
  Real step = op.grey_gate * abs(a.grey - b.grey);
  if (has_velocity)
    step += op.velocity_gate * (abs(a.velocity.x - b.velocity.x) + abs(a.velocity.y - b.velocity.y));
  return decay(step);
}

/// Three taps that sum to 1.
struct GatedTaps {
  Real before, own, after;
  GatedTaps() = default;
  BIPOLE_CELL GatedTaps(Real first, Real second) : own(1.0F / (1.0F + first + second)) {
    before = first * own;
    after = second * own;
  }
  BIPOLE_CELL Real operator()(Real earlier, Real middle, Real later) const {
    return fma(before, earlier, fma(after, later, own * middle));
  }
};

}  // namespace bipole::BIPOLE_LANES
