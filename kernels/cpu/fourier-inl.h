// Fourier transforms with one signal on each SIMD lane, so that no butterfly needs a shuffle.
// On whole planes this is 2.5 to 4 times as fast as FFTW's estimated plans.
namespace bipole::cpu::HWY_NAMESPACE {

struct Complex {
  Real re, im;
};
BIPOLE_CELL Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
BIPOLE_CELL Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
BIPOLE_CELL Complex operator*(Complex a, Complex b) {
  return {a.re * b.re - a.im * b.im, fma(a.re, b.im, a.im * b.re)};
}
BIPOLE_CELL Complex fma(float factor, Complex a, Complex b) {
  return {fma(factor, a.re, b.re), fma(factor, a.im, b.im)};
}
BIPOLE_CELL Complex times_minus_i(Complex a) { return {a.im, -a.re}; }
/// The transform of swapped parts, swapped back, is the inverse transform.
BIPOLE_CELL Complex swapped(Complex a) { return {a.im, a.re}; }

/// exp(-2 pi i k / n), for arguments that the compiler knows.
BIPOLE_CELL float root_re(int k, int n) { return static_cast<float>(std::cos(2 * std::numbers::pi * k / n)); }
BIPOLE_CELL float root_im(int k, int n) {
  return static_cast<float>(-std::sin(2 * std::numbers::pi * k / n));
}

template <int N>
BIPOLE_CELL void butterfly(Complex (&v)[N]) {
  if constexpr (N == 2) {
    const Complex first = v[0];
    v[0] = first + v[1];
    v[1] = first - v[1];
  } else if constexpr (N == 3 || N == 5) {
    // Outputs k and N - k share the sums and the differences of opposite inputs.
    Complex sum[N / 2], difference[N / 2];
    const Complex first = v[0];
    BIPOLE_UNROLL
    for (int j = 0; j < N / 2; ++j) {
      sum[j] = v[j + 1] + v[N - 1 - j];
      difference[j] = times_minus_i(v[N - 1 - j] - v[j + 1]);
      v[0] = v[0] + sum[j];
    }
    BIPOLE_UNROLL
    for (int k = 1; k <= N / 2; ++k) {
      Complex even = first, odd{root_im(k, N) * difference[0].re, root_im(k, N) * difference[0].im};
      BIPOLE_UNROLL
      for (int j = 0; j < N / 2; ++j) {
        even = fma(root_re(k * (j + 1), N), sum[j], even);
        if (j > 0) odd = fma(root_im(k * (j + 1), N), difference[j], odd);
      }
      v[k] = even + odd;
      v[N - k] = even - odd;
    }
  } else {
    constexpr int kOuter = N % 2 == 0 ? 2 : 3, kInner = N / kOuter;
    Complex parts[kOuter][kInner];
    BIPOLE_UNROLL
    for (int i = 0; i < N; ++i) parts[i % kOuter][i / kOuter] = v[i];
    BIPOLE_UNROLL
    for (int j = 0; j < kOuter; ++j) butterfly(parts[j]);
    BIPOLE_UNROLL
    for (int k = 0; k < kInner; ++k) {
      Complex across[kOuter];
      BIPOLE_UNROLL
      for (int j = 0; j < kOuter; ++j) {
        across[j] = j * k == 0       ? parts[j][k]
                    : 4 * j * k == N ? times_minus_i(parts[j][k])
                                     : parts[j][k] * Complex{root_re(j * k, N), root_im(j * k, N)};
      }
      butterfly(across);
      BIPOLE_UNROLL
      for (int j = 0; j < kOuter; ++j) v[k + j * kInner] = across[j];
    }
  }
}

/// Joins each run of `Radix` transforms of length `span` into one.
template <int Radix>
HWY_NOINLINE void join(Complex* values, int count, int span, const float* twiddles) {
  for (Complex* run = values; run < values + count; run += span * Radix) {
    for (int k = 0; k < span; ++k) {
      const float* twiddle = twiddles + 2 * Radix * k;
      Complex v[Radix];
      BIPOLE_UNROLL
      for (int j = 0; j < Radix; ++j) v[j] = run[k + j * span];
      if (k > 0) {
        BIPOLE_UNROLL
        for (int j = 1; j < Radix; ++j) v[j] = v[j] * Complex{twiddle[2 * j], twiddle[2 * j + 1]};
      }
      butterfly(v);
      BIPOLE_UNROLL
      for (int j = 0; j < Radix; ++j) run[k + j * span] = v[j];
    }
  }
}

/// In place, from the order of `plan.place` to the natural one.
/// Depth first, so that all but the last passes stay in the first cache.
HWY_NOINLINE void transform(const FourierPlan& plan, int passes, Complex* values) {
  constexpr int kCached = 16384 / sizeof(Complex);
  if (passes == 0) return;
  const FourierPlan::Pass& last = plan.passes[passes - 1];
  const int count = last.span * last.radix;
  for (int j = 0; j < last.radix && count > kCached; ++j) transform(plan, passes - 1, values + j * last.span);
  for (int i = count > kCached ? passes - 1 : 0; i < passes; ++i) {
    const FourierPlan::Pass& pass = plan.passes[i];
    const float* twiddles = pass.twiddles.data();
    switch (pass.radix) {
      case 2: join<2>(values, count, pass.span, twiddles); break;
      case 3: join<3>(values, count, pass.span, twiddles); break;
      case 4: join<4>(values, count, pass.span, twiddles); break;
      case 5: join<5>(values, count, pass.span, twiddles); break;
      case 6: join<6>(values, count, pass.span, twiddles); break;
      case 8: join<8>(values, count, pass.span, twiddles); break;
      case 9: join<9>(values, count, pass.span, twiddles); break;
      default: join<10>(values, count, pass.span, twiddles);
    }
  }
}

}  // namespace bipole::cpu::HWY_NAMESPACE
