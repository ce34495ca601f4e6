#include "runtime/filter_bank.h"

#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>

#include "runtime/fourier.h"
#include "runtime/gaussian.h"

namespace bipole {

namespace {

/// A smooth kernel's high frequencies are mere rounding errors. They become zeros, which can be skipped.
/// Returns the highest that are left, on x and on y.
std::array<int, 2> trim_spectrum(std::span<float> dense, int height) {
  const int width = static_cast<int>(dense.size()) / height;
  const auto row_frequency = [&](int y) { return std::min(y, height - y); };
  float largest = 0;
  for (const float value : dense) largest = std::max(largest, std::abs(value));
  std::array<int, 2> band{};
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      if (std::abs(dense[std::size_t{1} * y * width + x]) <= FLT_EPSILON * largest) continue;
      band = {std::max(band[0], x / 2), std::max(band[1], row_frequency(y))};
    }
  }
  for (int y = 0; y < height; ++y) {
    const int kept = row_frequency(y) > band[1] ? 0 : 2 * band[0] + 2;
    std::ranges::fill(dense.subspan(std::size_t{1} * y * width + kept, width - kept), 0.0F);
  }
  return band;
}

void undo_splines(std::span<float> dense, const Shape& input, design::Strides strides) {
  const int height = input.height / strides.y;
  std::vector<double> along_x(dense.size() / height);
  for (int x = 0; x < std::ssize(along_x); ++x)
    along_x[x] = design::spline_ring_gain(input.width, strides.x, x / 2);
  auto value = dense.begin();
  for (int y = 0; y < height; ++y) {
    const double along_y = design::spline_ring_gain(input.height, strides.y, std::min(y, height - y));
    for (const double gain : along_x) *value++ /= static_cast<float>(gain * along_y);
  }
}

}  // namespace

FilterBank::Method FilterBank::choose(const std::vector<design::Kernel2d>& kernels, const Shape& input,
                                      Border border) {
  std::size_t taps = 0;
  for (const design::Kernel2d& kernel : kernels) taps += kernel.size();
  const bool smooth = smooth_size(input.width) == input.width && smooth_size(input.height) == input.height;
  return border == Border::kWrap && smooth && taps > kMostDirectTaps * kernels.size() ? Method::kFft
                                                                                      : Method::kDirect;
}

std::optional<Shape> FilterBank::padded(const std::vector<design::Kernel2d>& kernels, const Shape& input,
                                        Border border) {
  if (choose(kernels, input, border) == Method::kFft) return std::nullopt;
  const int reach = design::reach_of(kernels);
  Shape grid = input;
  grid.width = smooth_size(input.width + 2 * reach);
  grid.height = smooth_size(input.height + 2 * reach);
  return choose(kernels, grid, Border::kWrap) == Method::kFft ? std::optional(grid) : std::nullopt;
}

FilterBank::FilterBank(const std::vector<design::Kernel2d>& kernels, const Shape& input, int bank,
                       Border border, Workspace& workspace) {
  if (choose(kernels, input, border) == Method::kDirect) {
    design_sums(kernels, input, bank, border, workspace);
    return;
  }
  const design::Strides strides = design::longest_strides(kernels, input);
  const bool is_coarse = strides.cells() >= kLeastCoarseCells;
  if (is_coarse) design_splines(input, bank, strides, workspace);
  design_spectra(kernels, input, is_coarse ? strides : design::Strides(), workspace);
}

FilterBank::FilterBank(Method method, const std::vector<design::Kernel2d>& kernels, const Shape& input,
                       int bank, Workspace& workspace) {
  method == Method::kFft ? design_spectra(kernels, input, {}, workspace)
                         : design_sums(kernels, input, bank, Border::kWrap, workspace);
}

void FilterBank::design_splines(const Shape& input, int bank, design::Strides strides, Workspace& workspace) {
  const design::CoarseGrid rows = design::spline_ring(input.height, strides.y);
  const design::CoarseGrid columns = design::spline_ring(input.width, strides.x);
  const Shape coarse = strides.coarse(input);
  down_ = resample({}, workspace.field(coarse), rows.down, columns.down, workspace);
  up_ = resample(workspace.field(coarse.with_features(bank * input.features)), {}, rows.up, columns.up,
                 workspace);
}

void FilterBank::design_spectra(const std::vector<design::Kernel2d>& kernels, const Shape& input,
                                design::Strides strides, Workspace& workspace) {
  const Shape grid = strides.coarse(input);
  staged_ = workspace.field(op::spectrum_shape(grid));
  std::vector<int> bands(2 * kernels.size());
  const auto fill = [&](int k, std::span<float> values) {
    write_spectrum(design::sampled(kernels[k], strides), grid, values);
    std::ranges::copy(trim_spectrum(values, grid.height), bands.begin() + std::ptrdiff_t{2} * k);
    if (strides.cells() > 1) undo_splines(values, input, strides);
  };
  spectra_ = workspace.constant(
      op::spectrum_shape({grid.width, grid.height, static_cast<int>(kernels.size())}), fill);
  bands_ = workspace.table(bands);
}

void FilterBank::design_sums(const std::vector<design::Kernel2d>& kernels, const Shape& input, int bank,
                             Border border, Workspace& workspace) {
  const int count = static_cast<int>(kernels.size());
  const int reach = design::reach_of(kernels);
  const auto pad = [&](int size, int unit) {
    return design::correlation({1.0}, size, border, round_up(size, unit) + 2 * reach, 1, -reach);
  };
  pad_rows_ = workspace.row_map(pad(input.height, op::Stencil::kRows));
  pad_columns_ = workspace.column_map(pad(input.width, kRowAlignment));
  staged_ = workspace.field({pad_columns_.outputs, pad_rows_.outputs, input.features, input.trials});
  const int slots = round_up(bank, RowMap::kBlock);
  design::Matrix weights(std::size_t{1} * count / bank * slots);
  for (int k = 0; k < count; ++k) {
    for (const design::Tap& tap : kernels[k]) {
      weights[k / bank * slots + k % bank]
             [static_cast<int>((tap.dy + reach) * staged_.row_stride) + tap.dx + reach] += tap.weight;
    }
  }
  taps_ = workspace.row_map(weights);
}

Program FilterBank::apply(const Field& in, const Field& out) const {
  if (!spectra_.present())
    return {op::Resample{.in = in, .out = staged_, .rows = pad_rows_, .columns = pad_columns_},
            op::Stencil{.in = staged_, .out = out, .taps = taps_}};
  const auto convolve = [&](const Field& from, const Field& to) {
    return op::Convolve{.in = from, .out = to, .kernels = spectra_, .spectra = staged_, .bands = bands_};
  };
  if (!up_.in.present()) return {convolve(in, out)};
  op::Resample down = down_;
  down.in = in;
  op::Resample up = up_;
  up.out = out;
  return {down, convolve(down.out, up.in), up};
}

}  // namespace bipole
