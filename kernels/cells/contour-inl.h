// After Luedge, Urbanczik & Senn 2014. Channel k prefers 45 k degrees, counter-clockwise on the screen.
namespace bipole::BIPOLE_LANES {

constexpr int kChannels = op::kContourChannels;

BIPOLE_CELL void cell(const op::TileFilter& op, At at) {
  const Index column = to_index(min(columns_from(at.x), static_cast<float>(op.out.width - 1))) * op.side;
  Real sum[2 * kChannels];
  BIPOLE_UNROLL
  for (Real& value : sum) value = 0.0F;
  const int stride = op.kernel_stride();
  for (int y = 0; y < op.side; ++y) {
    const float* row = op.image.row(at.trial, 0, at.y * op.side + y);
    const float* weights = op.kernels + y * 2 * kChannels * stride;
    for (int x = 0; x < op.side; ++x) {
      const Real grey = gather(row + x, column);
      BIPOLE_UNROLL
      for (int i = 0; i < 2 * kChannels; ++i) sum[i] = fma(weights[i * stride + x], grey, sum[i]);
    }
  }
  BIPOLE_UNROLL
  for (int k = 0; k < kChannels; ++k) write(op.out, at, k, sqrt(square(sum[2 * k]) + square(sum[2 * k + 1])));
}

BIPOLE_CELL void cell(const op::FrameChange& op, At at) {
  const Real grey = read(op.image, at);
  write(op.out, at, abs(grey - read(op.previous, at)));
  write(op.previous, at, grey);
}

BIPOLE_CELL void cell(const op::MotionSignal& op, At at) {
  const bool directed = op.motion.features == 2;
  const Real u = read(op.motion, at, 0), v = directed ? read(op.motion, at, 1) : Real(0.0F);
  const Real signal = min(1.0F, sqrt(u * u + v * v) / op.full);
  if (op.out.features == 1) return write(op.out, at, signal);
  // How much of the velocity crosses each orientation; y points down.
  const Real across[kChannels] = {abs(v), 0.70710678F * abs(u + v), abs(u), 0.70710678F * abs(u - v)};
  Real best = -1.0F, channel = 0.0F;
  BIPOLE_UNROLL
  for (int k = 0; k < kChannels; ++k) {
    const Real evidence = directed ? across[k] : read(op.current, at, k);
    channel = select(evidence > best, static_cast<float>(k), channel);
    best = max(best, evidence);
  }
  for (int k = 0; k < kChannels; ++k)
    write(op.out, at, k, select(channel == static_cast<float>(k), signal, 0.0F));
}

BIPOLE_CELL void advance_rate(const op::Relax& op, At at, int channel, Real lateral) {
  const Real motion = read(op.motion, at, channel), rate = read(op.rates, at, channel);
  const Real input = read(op.current, at, channel) + lateral + fma(op.additive, motion, -op.threshold);
  const Real target = 1.0F / (1.0F + exp(min(-fma(op.multiplicative, motion, op.gain) * input, 80.0F)));
  const Real next = fma(op.step, target - rate, rate);
  write(op.out, at, channel, next);
  Mask unstable = abs(next - 0.5F) > 0.5F + op::Relax::kOvershoot;
  if (op.change.present()) {
    const Real before = read(op.change, at, channel), now = next - rate;
    write(op.change, at, channel, now);
    unstable = unstable || (before * now < 0.0F && min(abs(before), abs(now)) > op::Relax::kSwing);
  }
  if (any(unstable && columns_from(at.x) < static_cast<float>(op.out.width)))
    raise_alarm(op.alarm, at, op.number);
}

BIPOLE_CELL void cell(const op::DecodeOrientation& op, At at) {
  const Real c = read(op.rates, at, 0) - read(op.rates, at, 2),
             s = read(op.rates, at, 1) - read(op.rates, at, 3);
  const Real quarter = 28.6478898F * atan(abs(s) / max(abs(c), 1e-20F));  // half the angle, in degrees
  const Real half = select(c < 0.0F, 90.0F - quarter, quarter);
  write(op.out, at, 0, select(s < 0.0F && half > 1e-4F, 180.0F - half, half));
  write(op.out, at, 1, sqrt(c * c + s * s));
}

}  // namespace bipole::BIPOLE_LANES
