// An even blur over a square of vectors, in place. A line slides through registers, so each value is loaded
// once a pass, and no zero is multiplied.
#define BIPOLE_HAS_EVEN_SQUARES
namespace bipole::cpu::HWY_NAMESPACE {

/// Returns the sum of the line's new values.
template <int Radius>
BIPOLE_CELL Real slide(float* line, int length, int step, const Real (&weights)[Radius + 1]) {
  constexpr int kTaps = 2 * Radius + 1;
  Real window[kTaps];
  BIPOLE_UNROLL
  for (int k = 0; k < 2 * Radius; ++k)
    window[k] = k >= Radius && k - Radius < length ? load(line + (k - Radius) * step) : Real(0.0F);
  Real total = 0.0F;
  const int ahead = Radius * step;
  const auto put_next = [&](Real coming) BIPOLE_LAMBDA {
    window[2 * Radius] = coming;
    Real sum = weights[0] * window[Radius];
    BIPOLE_UNROLL
    for (int k = 1; k <= Radius; ++k) sum = fma(weights[k], window[Radius - k] + window[Radius + k], sum);
    store(line, sum);
    total += sum;
    line += step;
    BIPOLE_UNROLL
    for (int k = 0; k < 2 * Radius; ++k) window[k] = window[k + 1];
  };
  // Unrolled, the window's values need not move.
  _Pragma("GCC unroll 8") for (int i = Radius; i < length; ++i) put_next(load(line + ahead));
  BIPOLE_UNROLL
  for (int i = 0; i < Radius; ++i) {
    if (i < length) put_next(0.0F);
  }
  return total;
}

template <int Radius>
HWY_NOINLINE Real blur_square(float* values, int side, const float* taps) {
  Real weights[Radius + 1];
  BIPOLE_UNROLL
  for (int k = 0; k <= Radius; ++k) weights[k] = taps[k];
  for (int row = 0; row < side; ++row) slide<Radius>(values + row * side * kLanes, side, kLanes, weights);
  Real total = 0.0F;
  for (int column = 0; column < side; ++column)
    total += slide<Radius>(values + column * kLanes, side, side * kLanes, weights);
  return total;
}

using SquareBlur = Real (*)(float* values, int side, const float* taps);

/// Null if the taps are absent, or too many for the registers.
BIPOLE_CELL SquareBlur square_blur_for(Taps even) {
  switch (even.radius) {
    case 2: return blur_square<2>;
    case 3: return blur_square<3>;
    case 4: return blur_square<4>;
    default: return nullptr;
  }
}

}  // namespace bipole::cpu::HWY_NAMESPACE
