#include <complex>
#include <numbers>

#include "tests/twins/twin.h"

namespace bipole::twin {
namespace {

using Complex = std::complex<double>;
constexpr double kPi = std::numbers::pi;

Complex wave(const Shape& grid, Cell place, Cell frequency) {
  return std::polar(
      1.0, 2 * kPi * (1.0 * place.x * frequency.x / grid.width + 1.0 * place.y * frequency.y / grid.height));
}

}  // namespace

void run(const op::Stencil& op) {
  for_cells(op.out, [&](Cell c) {
    const int input = c.f / op.bank(),
              kernel = (input * op.blocks_per_input() * 4 + c.f % op.bank()) % op.taps.outputs;
    const auto stride = static_cast<int>(op.in.row_stride);
    put(op.out, c, apply(op.taps, kernel, [&](int offset) {
          return get(op.in, c.with(input).moved(offset % stride, offset / stride));
        }));
  });
}

/// The discrete Fourier transform, term by term.
void run(const op::Convolve& op) {
  const Shape half{op.in.width / 2 + 1, op.in.height};
  const auto complex_at = [](const Field& field, int t, int f, Cell k) {
    return Complex(get(field, {t, f, k.y, 2 * k.x}), get(field, {t, f, k.y, 2 * k.x + 1}));
  };
  for_cells({half.width, half.height, op.in.features, op.in.trials}, [&](Cell k) {
    Complex sum = 0;
    for_cells({op.in.width, op.in.height}, [&](Cell c) {
      sum += get(op.in, {k.t, k.f, c.y, c.x}) * std::conj(wave(op.in, c, k));
    });
    put(op.spectra, {k.t, k.f, k.y, 2 * k.x}, sum.real());
    put(op.spectra, {k.t, k.f, k.y, 2 * k.x + 1}, sum.imag());
  });
  for_cells(op.out, [&](Cell c) {
    double sum = 0;
    for_cells(half, [&](Cell k) {
      const Complex product = complex_at(op.spectra, c.t, c.f / (op.out.features / op.in.features), k) *
                              complex_at(op.kernels, 0, c.f % op.kernels.features, k);
      sum += (k.x == 0 || 2 * k.x == op.in.width ? 1 : 2) * (product * wave(op.in, c, k)).real();
    });
    put(op.out, c, sum);
  });
}

void run(const op::TileFilter& op) {
  for_cells(op.out, [&](Cell c) {
    Complex sum = 0;
    for_cells({op.side, op.side}, [&](Cell w) {
      const float* weight = op.kernels + 2 * (w.y * 4 + c.f) * op.kernel_stride() + w.x;
      sum += Complex(weight[0], weight[op.kernel_stride()]) *
             get(op.image, {c.t, 0, c.y * op.side + w.y, c.x * op.side + w.x});
    });
    put(op.out, c, std::abs(sum));
  });
}

void run(const op::FrameChange& op) {
  for_cells(op.out, [&](Cell c) {
    put(op.out, c, std::abs(get(op.image, c) - get(op.previous, c)));
    put(op.previous, c, get(op.image, c));
  });
}

void run(const op::MotionSignal& op) {
  for_cells(op.out, [&](Cell c) {
    const Complex velocity(get(op.motion, c.with(0)),
                           op.motion.features == 2 ? -get(op.motion, c.with(1)) : 0);
    Vector evidence(4);
    for (int k = 0; k < 4; ++k)
      evidence[k] = op.motion.features == 2 ? std::abs(std::sin(std::arg(velocity) - k * kPi / 4))
                                            : get(op.current, c.with(k));
    const bool reached = op.out.features == 1 || std::ranges::max_element(evidence) - evidence.begin() == c.f;
    put(op.out, c, reached ? std::min(1.0, std::abs(velocity) / op.full) : 0);
  });
}

void run(const op::Relax& op) {
  for_cells(op.out, [&](Cell c) {
    double input = get(op.current, c) + op.additive * get(op.motion, c) - op.threshold;
    for_cells({op.offset_count, 4}, [&](Cell w) {
      for (const int sign : {-1, 1}) {
        const Cell source = c.with(w.y).moved(sign * op.offsets[2 * w.x], sign * op.offsets[2 * w.x + 1]);
        input += op.weights[(w.y * op.offset_count + w.x) * 4 + c.f] * get(op.rates, source, op.border);
      }
    });
    const double target = 1 / (1 + std::exp(-(op.gain + op.multiplicative * get(op.motion, c)) * input));
    const double change = op.step * (target - get(op.rates, c)), rate = get(op.rates, c) + change;
    put(op.out, c, rate);
    bool unstable = rate < -0.01 || rate > 1.01;
    if (op.change.present()) {
      const double before = get(op.change, c);
      unstable = unstable || (before > 0.02 && change < -0.02) || (before < -0.02 && change > 0.02);
      put(op.change, c, change);
    }
    if (unstable && get(op.alarm, {c.t, 0, 0, 0}) == 0) put(op.alarm, {c.t, 0, 0, 0}, op.number);
  });
}

void run(const op::DecodeOrientation& op) {
  for_cells(op.extent(), [&](Cell c) {
    Complex z = 0;
    for (int k = 0; k < 4; ++k) z += std::polar(get(op.rates, c.with(k)), k * kPi / 2);
    put(op.out, c.with(0), std::fmod(std::arg(z) * 90 / kPi + 180, 180));
    put(op.out, c.with(1), std::abs(z));
  });
}

}  // namespace bipole::twin
