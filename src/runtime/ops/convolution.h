// Banks of two-dimensional kernels. In both forms output plane p is input plane p / bank under kernel
// p mod kernels, where bank is the ratio of output to input planes.
#pragma once

#include "runtime/field.h"

namespace bipole::op {

/// Direct sums. `in` is larger than `out` by the kernels' extent, and its height is padded for `kRows`.
struct Stencil {
  static constexpr int kRows = 4, kCellsPerTask = 256;
  Field in, out;
  /// One block for each run of up to four kernels that share an input. Sources are offsets in floats.
  RowMap taps;

  BIPOLE_ANYWHERE int bank() const { return out.features / in.features; }
  BIPOLE_ANYWHERE int blocks_per_input() const { return divide_up(bank(), RowMap::kBlock); }
  Shape extent() const {
    return {out.width, divide_up(out.height, kRows), in.features * blocks_per_input(), out.trials};
  }
};

/// The shape that holds the half spectra of real planes, as (real, imaginary) pairs.
inline Shape spectrum_shape(const Shape& real) {
  return {2 * (real.width / 2 + 1), real.height, real.features, real.trials};
}

/// Periodic convolution through the FFT: one forward transform serves a whole bank. Sizes are smooth.
struct Convolve {
  Field in, out;
  Field kernels;  ///< spectra, divided by the number of cells
  Field spectra;  ///< receives those of `in`
  /// For each kernel, the highest frequency on x and on y where its spectrum is not zero.
  const int* bands = nullptr;
};

}  // namespace bipole::op
