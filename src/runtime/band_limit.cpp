#include "runtime/band_limit.h"

#include <algorithm>
#include <numbers>

#include "runtime/fourier.h"

namespace bipole::design {
namespace {

/// The spline is a box of one stride, applied this often.
constexpr int kSplineOrder = 8;

Kernel box_spline(int stride) {
  Kernel spline{1.0};
  for (int pass = 0; pass < kSplineOrder; ++pass) {
    Kernel wider(spline.size() + stride - 1);
    for (std::size_t i = 0; i < spline.size(); ++i) {
      for (int k = 0; k < stride; ++k) wider[i + k] += spline[i] / stride;
    }
    spline = wider;
  }
  return spline;
}

/// A kernel's largest gain at each frequency of one axis.
using Envelope = std::vector<float>;

std::pair<Envelope, Envelope> envelopes_of(const Kernel2d& kernel, int side) {
  const int frequencies = side / 2 + 1;
  std::vector<float> spectrum(std::size_t{2} * frequencies * side);
  write_spectrum(kernel, {side, side}, spectrum);
  Envelope along_x(frequencies);
  Envelope along_y(frequencies);
  const float* pair = spectrum.data();
  for (int y = 0; y < side; ++y) {
    float& row = along_y[std::min(y, side - y)];
    for (int x = 0; x < frequencies; ++x, pair += 2) {
      const float gain = std::max(std::abs(pair[0]), std::abs(pair[1]));
      along_x[x] = std::max(along_x[x], gain);
      row = std::max(row, gain);
    }
  }
  return {along_x, along_y};
}

/// A frequency below the coarse grid's limit is mixed with its alias as far as the spline lets that through.
/// One above it is lost.
bool allows(const Envelope& envelope, int side, int stride) {
  const double tolerance = kMostAliasing * std::ranges::max(envelope);
  const double sampling = std::numbers::pi / stride;
  for (int frequency = 0; frequency < std::ssize(envelope); ++frequency) {
    const double angle = std::numbers::pi * frequency / side;
    const double share =
        2 * angle < sampling ? std::pow(std::sin(angle) / std::sin(sampling - angle), kSplineOrder) : 1;
    if (!(share * envelope[frequency] <= tolerance)) return false;
  }
  return true;
}

int longest_stride(const Envelope& envelope, int side, int size, int most) {
  int stride = most;
  while (stride > 1 && (size % stride != 0 || !allows(envelope, side, stride))) --stride;
  return stride;
}

}  // namespace

Strides longest_strides(const std::vector<Kernel2d>& kernels, const Shape& grid) {
  constexpr int kLongestStride = 16;
  // This runs before the memory check, so it stays small.
  constexpr int kFarthestReach = 512;
  const int reach = reach_of(kernels);
  if (reach > kFarthestReach) return {};
  const int side = smooth_size(2 * reach + 2);
  Strides strides{.x = kLongestStride, .y = kLongestStride};
  for (auto kernel = kernels.begin(); kernel != kernels.end() && strides.cells() > 1; ++kernel) {
    const auto [along_x, along_y] = envelopes_of(*kernel, side);
    strides = {.x = longest_stride(along_x, side, grid.width, strides.x),
               .y = longest_stride(along_y, side, grid.height, strides.y)};
  }
  return strides;
}

Kernel2d sampled(const Kernel2d& kernel, Strides strides) {
  Kernel2d coarse;
  for (const Tap& tap : kernel) {
    if (tap.dx % strides.x != 0 || tap.dy % strides.y != 0) continue;
    coarse.push_back(
        {.dx = tap.dx / strides.x, .dy = tap.dy / strides.y, .weight = tap.weight * strides.cells()});
  }
  return coarse;
}

CoarseGrid spline_ring(int size, int stride) {
  CoarseGrid ring{.down = correlation(box_spline(stride), size, Border::kWrap, size / stride, stride),
                  .up = Matrix(size)};
  for (int coarse = 0; coarse < size / stride; ++coarse) {
    for (const auto& [fine, weight] : ring.down[coarse]) ring.up[fine][coarse] = stride * weight;
  }
  return ring;
}

double spline_ring_gain(int size, int stride, int frequency) {
  if (frequency == 0) return 1;
  const double angle = std::numbers::pi * frequency / size;
  return std::pow(std::sin(stride * angle) / (stride * std::sin(angle)), 2 * kSplineOrder);
}

}  // namespace bipole::design
