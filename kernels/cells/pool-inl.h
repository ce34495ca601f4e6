// The equations of op::GatedPool.
namespace bipole::BIPOLE_LANES {

/// What the gates look at, from one site on along its row.
struct Guide {
  const float *grey, *vx, *vy;
  BIPOLE_CELL Guide(const op::GatedPool& op, At at, int dx = 0, int dy = 0) {
    at.x += dx;
    at.y += dy;
    grey = address(op.grey, at, 0);
    vx = op.velocity.present() ? address(op.velocity, at, 0) : nullptr;
    vy = op.velocity.present() ? address(op.velocity, at, 1) : nullptr;
  }
};

/// The weight between two sites, `x` along from each guide. It is the same from either side.
BIPOLE_CELL Real gate(const op::GatedPool& op, const Guide& a, const Guide& b, int x = 0) {
  Real step = op.grey_gate * abs(load(a.grey + x) - load(b.grey + x));
  if (a.vx != nullptr)
    step += op.velocity_gate * (abs(load(a.vx + x) - load(b.vx + x)) + abs(load(a.vy + x) - load(b.vy + x)));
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
