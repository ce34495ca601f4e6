// Smooth kernels pass only low frequencies, so on a periodic grid they can run on every few cells alone.
// A spline takes the input there and the results back, and the kernels' spectra undo its blur.
#pragma once

#include <compare>

#include "runtime/design.h"

namespace bipole::design {

/// The cells between two of the coarse grid's.
struct Strides {
  int x = 1, y = 1;
  auto operator<=>(const Strides&) const = default;
  int cells() const { return x * y; }
  Shape coarse(const Shape& fine) const {
    return {fine.width / x, fine.height / y, fine.features, fine.trials};
  }
};

/// The largest that divide the grid's sides, and at which no frequency errs by more than `kMostAliasing` of
/// its kernel's largest gain in any of the spline's passes.
Strides longest_strides(const std::vector<Kernel2d>& kernels, const Shape& grid);
constexpr double kMostAliasing = 2e-6;

/// The taps that lie on the coarse grid, each standing for the cells round it.
Kernel2d sampled(const Kernel2d& kernel, Strides strides);

/// To and from the coarse grid on a ring of `size` cells.
CoarseGrid spline_ring(int size, int stride);
/// What those two leave of a wave with this many periods round the ring.
double spline_ring_gain(int size, int stride, int frequency);

}  // namespace bipole::design
