#include "runtime/design.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace bipole::design {
namespace {

int radius_of(const Kernel& kernel) { return static_cast<int>(kernel.size() / 2); }

Kernel with_unit_sum(Kernel kernel) {
  const double sum = std::accumulate(kernel.begin(), kernel.end(), 0.0);
  for (double& weight : kernel) weight /= sum;
  return kernel;
}

int spline_stride(double sigma) { return std::max(1, static_cast<int>(sigma / 1.75)); }

double cubic_spline(double distance) {
  const double t = std::abs(distance);
  if (t < 1) return 2.0 / 3 - t * t + t * t * t / 2;
  return t < 2 ? std::pow(2 - t, 3) / 6 : 0;
}

/// The taps that, sampled every `stride` and interpolated by the spline, come closest to `target`.
/// Gauss-Seidel on the normal equations, which couple only taps that lie a multiple of `stride` apart.
Kernel spline_complement(const Kernel& target, int stride) {
  const int radius = radius_of(target) + stride;
  const auto at = [](const Kernel& kernel, int offset) {
    return std::abs(offset) <= radius_of(kernel) ? kernel[offset + radius_of(kernel)] : 0.0;
  };
  Kernel spline(4 * stride + 1), overlap(7), wanted(2 * radius + 1), taps(wanted.size());
  for (int k = -2 * stride; k <= 2 * stride; ++k) spline[k + 2 * stride] = cubic_spline(1.0 * k / stride);
  for (int k = -2 * stride; k <= 2 * stride; ++k) {
    for (int j = -3; j <= 3; ++j) overlap[j + 3] += at(spline, k) * at(spline, k + j * stride);
    for (int i = -radius; i <= radius; ++i) wanted[i + radius] += at(spline, k) * at(target, i - k);
  }
  for (int sweep = 0; sweep < 300; ++sweep) {
    for (int i = -radius; i <= radius; ++i) {
      double residual = wanted[i + radius];
      for (int j = -3; j <= 3; ++j) residual -= at(overlap, j) * at(taps, i + j * stride);
      taps[i + radius] += residual / at(overlap, 0);
    }
  }
  return with_unit_sum(taps);
}

Matrix gaussian_between(const CoarseAxis& from, const CoarseAxis& to, double sigma, double cut,
                        Border border) {
  const double reach = cut * sigma;
  Matrix matrix(to.cells);
  for (int j = 0; j < to.cells; ++j) {
    const double centre = to.first + j * to.spacing - from.first;
    const auto lowest = static_cast<int>(std::ceil((centre - reach) / from.spacing));
    Kernel weights;
    for (int i = lowest; i * from.spacing <= centre + reach; ++i)
      weights.push_back(std::exp(-0.5 * std::pow((i * from.spacing - centre) / sigma, 2)));
    for (int i = lowest; const double weight : with_unit_sum(weights)) {
      if (const int source = stand_in(i++, from.cells, border); source >= 0) matrix[j][source] += weight;
    }
  }
  return matrix;
}

}  // namespace

int reach_of(const std::vector<Kernel2d>& kernels) {
  int reach = 0;
  for (const Kernel2d& kernel : kernels) {
    for (const Tap& tap : kernel) reach = std::max({reach, std::abs(tap.dx), std::abs(tap.dy)});
  }
  return reach;
}

bool is_symmetric(const Kernel2d& kernel) {
  constexpr double kTolerance = 1e-9;  // far below float32's precision
  const int reach = reach_of({kernel}), side = 2 * reach + 1;
  std::vector<double> excess(std::size_t{1} * side * side);
  double largest = 0;
  for (const Tap& tap : kernel) {
    excess[(reach + tap.dy) * side + reach + tap.dx] += tap.weight;
    excess[(reach - tap.dy) * side + reach - tap.dx] -= tap.weight;
    largest = std::max(largest, std::abs(tap.weight));
  }
  return std::ranges::all_of(excess, [&](double each) { return std::abs(each) <= kTolerance * largest; });
}

int stand_in(int index, int size, Border border) {
  if (border != Border::kMirror) return fold(index, size, border);
  const int wrapped = fold(index, 2 * size, Border::kWrap);
  return std::min(wrapped, 2 * size - 1 - wrapped);
}

Kernel gaussian(double sigma, double cut) {
  const int radius = static_cast<int>(std::floor(cut * sigma + 0.5));
  if (radius == 0) return {1.0};
  Kernel kernel;
  for (int k = -radius; k <= radius; ++k) kernel.push_back(std::exp(-0.5 * k * k / (sigma * sigma)));
  return with_unit_sum(kernel);
}

Kernel gaussian_derivative(double sigma, int order) {
  Kernel kernel = gaussian(sigma, 4);
  const int radius = radius_of(kernel);
  double variance = 0;
  for (int k = -radius; k <= radius; ++k) variance += k * k * kernel[k + radius];
  for (int k = -radius; k <= radius; ++k) {
    if (order == 1) kernel[k + radius] *= k / (sigma * sigma);
    if (order == 2) kernel[k + radius] *= (k * k - variance) / std::pow(sigma, 4);
  }
  return kernel;
}

Matrix correlation(const Kernel& kernel, int inputs, Border border, int outputs, int stride, int first) {
  Matrix matrix(outputs);
  const int radius = radius_of(kernel);
  for (int i = 0; i < outputs; ++i) {
    for (int k = -radius; k <= radius; ++k) {
      const int source = stand_in(first + i * stride + k, inputs, border);
      if (source >= 0) matrix[i][source] += kernel[k + radius];
    }
  }
  return matrix;
}

Matrix interpolation(int outputs, int inputs, double step) {
  Matrix matrix(outputs);
  for (int i = 0; i < outputs; ++i) {
    const double position = std::clamp((i + 0.5) * step - 0.5, 0.0, inputs - 1.0);
    const int left = static_cast<int>(position);
    matrix[i][left] = 1 - (position - left);
    if (position > left) matrix[i][left + 1] = position - left;
  }
  return matrix;
}

Matrix box_average(int outputs, int inputs, double step) {
  Matrix matrix(outputs);
  for (int i = 0; i < outputs; ++i) {
    for (int j = static_cast<int>(i * step); j < inputs && j < (i + 1) * step; ++j) {
      matrix[i][j] = (std::min(j + 1.0, (i + 1) * step) - std::max(1.0 * j, i * step)) / step;
    }
  }
  return matrix;
}

Matrix mirrored_ring(int outputs, int inputs, int first) {
  const auto reflect = [&](int index) { return stand_in(index, inputs, Border::kMirror); };
  Matrix matrix(outputs);
  for (int i = 0; i < outputs; ++i) {
    const double share =
        i < inputs ? 0 : std::clamp(3 * (i - inputs + 0.5) / (outputs - inputs) - 1, 0.0, 1.0);
    matrix[(i + first) % outputs][reflect(i)] += 1 - share;
    matrix[(i + first) % outputs][reflect(i - outputs)] += share;
  }
  return matrix;
}

Matrix transposed(const Matrix& matrix, int inputs) {
  Matrix turned(inputs);
  for (int output = 0; output < std::ssize(matrix); ++output) {
    for (const auto& [input, weight] : matrix[output])
      turned[input].emplace_hint(turned[input].end(), output, weight);
  }
  return turned;
}

Matrix scaled(Matrix matrix, double gain) {
  for (auto& row : matrix) {
    for (auto& [source, weight] : row) weight *= gain;
  }
  return matrix;
}

Matrix product(const Matrix& second, const Matrix& first) {
  Matrix matrix(second.size());
  for (std::size_t i = 0; i < second.size(); ++i) {
    for (const auto& [middle, outer] : second[i]) {
      for (const auto& [source, inner] : first[middle]) matrix[i][source] += outer * inner;
    }
  }
  return matrix;
}

CoarseAxis coarse_axis(double sigma, double cut, int size, Border border) {
  const double half = sigma / std::numbers::sqrt2;
  // Aliasing falls as exp(-(pi half / spacing)²), and what is cut off as exp(-cut² / 2) / cut.
  const double spacing = std::numbers::pi * half / std::sqrt(cut * cut / 2 + std::log(cut));
  if (border == Border::kWrap) {
    const double cells = std::ceil(size / spacing);
    return {.first = 0, .spacing = size / cells, .cells = static_cast<int>(cells)};
  }
  const double reach = cut * half;
  return {
      .first = -reach, .spacing = spacing, .cells = static_cast<int>((size - 1 + 2 * reach) / spacing + 1)};
}

CoarseGrid split_gaussian(double sigma, double cut, int size, Border border) {
  const double half = sigma / std::numbers::sqrt2;
  const CoarseAxis fine{.first = 0, .spacing = 1, .cells = size};
  const CoarseAxis coarse = coarse_axis(sigma, cut, size, border);
  return {
      .down = gaussian_between(fine, coarse, half, cut, border),
      .up = gaussian_between(coarse, fine, half, cut, border == Border::kWrap ? border : Border::kRepeat)};
}

int spline_cells(double sigma, int size) { return (size - 1) / spline_stride(sigma) + 4; }

CoarseGrid spline_gaussian(double sigma, double cut, int size) {
  // Coarse sample j lies at (j - 1) · stride, so that the spline has support beyond both ends.
  const int stride = spline_stride(sigma);
  Matrix up(size);
  for (int i = 0; i < size; ++i) {
    for (int j = i / stride; j < i / stride + 4; ++j) up[i][j] = cubic_spline(1.0 * i / stride - (j - 1));
  }
  const Kernel taps = spline_complement(gaussian(sigma, cut), stride);
  return {correlation(taps, size, Border::kRepeat, spline_cells(sigma, size), stride, -stride), up};
}

Matrix coarser_ring(double earlier_sigma, double sigma, double cut, int size) {
  const double rest = std::sqrt((sigma * sigma - earlier_sigma * earlier_sigma) / 2);
  return gaussian_between(coarse_axis(earlier_sigma, cut, size, Border::kWrap),
                          coarse_axis(sigma, cut, size, Border::kWrap), rest, cut, Border::kWrap);
}

}  // namespace bipole::design
