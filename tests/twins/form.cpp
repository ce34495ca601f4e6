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

Shape frequencies_of(const Field& spectra) {
  return {spectra.width / 2, spectra.height, spectra.features, spectra.trials};
}

Complex get_complex(const Field& spectra, Cell k) {
  return {get(spectra, k.moved(k.x, 0)), get(spectra, k.moved(k.x + 1, 0))};
}

void put_complex(const Field& spectra, Cell k, Complex value) {
  put(spectra, k.moved(k.x, 0), value.real());
  put(spectra, k.moved(k.x + 1, 0), value.imag());
}

Complex gain(const op::KernelSpectra& kernels, int kernel, Cell k) {
  return kernels.is_real ? get(kernels, {0, kernel, k.y, k.x}) : get_complex(kernels, {0, kernel, k.y, k.x});
}

}  // namespace

void run(const op::Stencil& op) {
  for_cells(op.out, [&](Cell c) {
    const int input = c.f / op.bank(),
              kernel = (input * op.blocks_per_input() * 4 + c.f % op.bank()) % op.taps.outputs;
    put(op.out, c, apply(op.taps, kernel, [&](int place) {
          const int y = op.rows[c.y + op::Stencil::row_of(place)],
                    x = op.columns[c.x + op::Stencil::column_of(place)];
          return x < 0 || y < 0 ? 0 : get(op.in, {c.t, input, y, x});
        }));
  });
}

/// The discrete Fourier transform, term by term.
void run(const op::Transform& op) {
  for_cells(frequencies_of(op.spectra), [&](Cell k) {
    Complex sum = 0;
    for_cells({op.in.width, op.in.height}, [&](Cell c) {
      sum += get(op.in, {k.t, k.f, c.y, c.x}) * std::conj(wave(op.ring, c, k));
    });
    put_complex(op.spectra, k, sum);
  });
}

void run(const op::SumSpectra& op) {
  for_cells(frequencies_of(op.out), [&](Cell k) {
    Complex sum = 0;
    for (int i = op.start[k.f]; i < op.start[k.f + 1]; ++i)
      sum += get_complex(op.in, k.with(op.terms[i].source)) * gain(op.kernels, op.terms[i].kernel, k);
    put_complex(op.out, k, sum);
  });
}

void run(const op::Convolve& op) {
  for_cells(op.out, [&](Cell c) {
    double sum = 0;
    for_cells({op.spectra.width / 2, op.spectra.height}, [&](Cell k) {
      Complex product =
          get_complex(op.spectra, {c.t, c.f / (op.out.features / op.spectra.features), k.y, k.x});
      if (op.kernels.present()) product *= gain(op.kernels, c.f % op.kernels.features, k);
      sum += (k.x == 0 || 2 * k.x == op.ring.width ? 1 : 2) *
             (product * wave(op.ring, c.moved(op.first, op.first), k)).real();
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
