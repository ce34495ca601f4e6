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
    double sum = 0;
    for_cells({op.side, op.side}, [&](Cell w) {
      sum += op.kernels[(w.y * op::TileFilter::kFilters + c.f) * op.kernel_stride() + w.x] *
             get(op.image, {c.t, 0, c.y * op.side + w.y, c.x * op.side + w.x});
    });
    put(op.out, c, sum);
  });
}

void run(const op::Connect& op) {
  for_cells(op.out, [&](Cell c) {
    double sum = 0;
    for_cells({op.offset_count, op.in.features}, [&](Cell w) {
      const double weight = op.weights[(w.y * op.offset_count + w.x) * op::Connect::kTargets + c.f];
      for (const int sign : {-1, 1}) {
        const Cell source = c.with(w.y).moved(sign * op.offsets[2 * w.x], sign * op.offsets[2 * w.x + 1]);
        sum += weight * get(op.in, source, op.border);
      }
    });
    put(op.out, c, sum);
  });
}

}  // namespace bipole::twin
