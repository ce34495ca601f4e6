// Filter design on the host, in float64.
#pragma once

#include <cmath>
#include <map>
#include <vector>

#include "runtime/field.h"

namespace bipole::design {

/// Weights for the offsets -r..r.
using Kernel = std::vector<double>;

/// One row an output: input index to weight.
using Matrix = std::vector<std::map<int, double>>;

/// A two-dimensional correlation kernel.
struct Tap {
  int dx, dy;
  double weight;
};
using Kernel2d = std::vector<Tap>;

/// The largest offset on either axis.
int reach_of(const std::vector<Kernel2d>& kernels);
/// Whether opposite offsets have equal weights.
bool is_symmetric(const Kernel2d& kernel);

/// Kernels between planes. Each plane of the result is the sum of its terms.
struct Connections {
  struct Term {
    int source, kernel;
  };
  std::vector<Kernel2d> kernels;
  std::vector<std::vector<Term>> terms{};  ///< without any, the planes are paired as in FilterBank
};

/// As `fold`, for every border. The filters know no mirror: it reaches them in a matrix.
int stand_in(int index, int size, Border border);

/// Unit sum, radius int(cut · sigma + 0.5). Sigma 0 is the identity.
Kernel gaussian(double sigma, double cut = 3);
/// Order 0, 1 or 2, cut at 4 sigma. Orders 1 and 2 are exactly blind to a constant.
Kernel gaussian_derivative(double sigma, int order);

/// The weight of a sample at this distance in cubic interpolation.
inline double catmull_rom(double distance) {
  const double t = std::abs(distance);
  if (t < 1) return (1.5 * t - 2.5) * t * t + 1;
  return t < 2 ? ((2.5 - 0.5 * t) * t - 4) * t + 2 : 0;
}

/// `kernel` centred on the inputs first, first + stride, ...
Matrix correlation(const Kernel& kernel, int inputs, Border border, int outputs, int stride = 1,
                   int first = 0);
inline Matrix correlation(const Kernel& kernel, int size, Border border) {
  return correlation(kernel, size, border, size);
}
/// Linear, with outputs `step` inputs apart and the grids' left edges aligned.
Matrix interpolation(int outputs, int inputs, double step);
/// Means over neighbouring runs of `step` inputs.
Matrix box_average(int outputs, int inputs, double step);
/// Between grids that cover the same length.
inline Matrix bilinear(int outputs, int inputs) {
  return interpolation(outputs, inputs, 1.0 * inputs / outputs);
}
inline Matrix area_average(int outputs, int inputs) {
  return box_average(outputs, inputs, 1.0 * inputs / outputs);
}
/// Means on the way down and linear interpolation on the way up, between grids that cover the same length.
inline Matrix resizing(int outputs, int inputs) {
  return outputs < inputs ? area_average(outputs, inputs) : bilinear(outputs, inputs);
}
/// Places `inputs` samples at `first` on a periodic axis. The gap holds the mirror images of both ends,
/// which fade into each other in its middle third.
Matrix mirrored_ring(int outputs, int inputs, int first);
Matrix transposed(const Matrix& matrix, int inputs);
Matrix scaled(Matrix matrix, double gain);
/// `second` applied after `first`.
Matrix product(const Matrix& second, const Matrix& first);

/// A wide blur as `up` after `down`, through a coarser grid.
struct CoarseGrid {
  Matrix down, up;
};
/// The kernel as it is cut, with the edge repeated. `up` is a cubic B-spline, and `down` its least-squares
/// complement.
CoarseGrid spline_gaussian(double sigma, double cut, int size);
int spline_cells(double sigma, int size);
/// The uncut kernel, as two Gaussians of half the variance. Each is cut at `cut` of its standard deviations,
/// and the grid is as coarse as keeps the aliasing as small as that error.
CoarseGrid split_gaussian(double sigma, double cut, int size, Border border);
/// Where the cells of that grid lie, in cells of the fine one.
struct CoarseAxis {
  double first, spacing;
  int cells;
};
CoarseAxis coarse_axis(double sigma, double cut, int size, Border border);
/// On a ring, in the place of `down`: from the coarse grid of a Gaussian with at most half the variance.
Matrix coarser_ring(double earlier_sigma, double sigma, double cut, int size);

}  // namespace bipole::design
