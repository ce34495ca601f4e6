// Banks of two-dimensional kernels. In both forms output plane p is input plane p / bank under kernel
// p mod kernels, where bank is the ratio of output to input planes.
#pragma once

#include "runtime/field.h"

namespace bipole::op {

/// Direct sums.
struct Stencil {
  Field in, out;
  /// One block for each run of up to four kernels that share an input. Its sources are places.
  RowMap taps;
  int reach = 0;
  /// From `reach` before the first to as far after the last, the one that stands there, or -1 for zeros.
  const int *rows = nullptr, *columns = nullptr;

  /// A tap's place, from the corner of the kernels' square.
  static int place(int x, int y) { return y << 16 | x; }
  BIPOLE_ANYWHERE static int column_of(int place) { return place & 0xFFFF; }
  BIPOLE_ANYWHERE static int row_of(int place) { return place >> 16; }

  BIPOLE_ANYWHERE int bank() const { return out.features / in.features; }
  BIPOLE_ANYWHERE int blocks_per_input() const { return divide_up(bank(), RowMap::kBlock); }
};

/// The shape that holds the half spectra of real planes, as (real, imaginary) pairs.
inline Shape spectrum_shape(const Shape& real) {
  return {2 * (real.width / 2 + 1), real.height, real.features, real.trials};
}

/// The FFT of each plane. A plane that is smaller than `ring`, whose sides are smooth, is filled up with
/// zeros.
struct Transform {
  Field in, spectra;
  Shape ring;
};

/// The spectra of kernels, divided by the number of cells. Those of symmetric kernels are real, and then half
/// as wide.
struct KernelSpectra : Field {
  bool is_real = false;
};

/// Each plane of `out` is a sum of products of spectra.
struct SumSpectra {
  static constexpr int kCellsPerTask = 2048;
  struct alignas(8) Term {
    int source, kernel;
  };
  Field in, out;
  KernelSpectra kernels;
  const int* start = nullptr;  ///< plane p has the terms start[p]..start[p + 1]
  const Term* terms = nullptr;
  int term_count = 0;
  Shape extent() const { return {out.width / 2, out.height, out.features, out.trials}; }
};

/// Ends a periodic convolution: the inverse FFT of `spectra` times `kernels`, of which `out` takes the cells
/// from
/// (`first`, `first`) on. Without kernels, `spectra` are the products, and may be overwritten.
struct Convolve {
  Field spectra, out;
  KernelSpectra kernels;
  Shape ring;
  int first = 0;
  /// For each kernel or product, the highest frequency on x and on y where it is not zero.
  const int* bands = nullptr;
};

}  // namespace bipole::op
