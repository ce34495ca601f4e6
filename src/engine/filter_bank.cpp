#include "engine/filter_bank.h"

#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>

#include "engine/fourier.h"

namespace bipole {

int design::reach_of(const std::vector<Kernel2d>& kernels) {
  int reach = 0;
  for (const Kernel2d& kernel : kernels) {
    for (const Tap& tap : kernel) reach = std::max({reach, std::abs(tap.dx), std::abs(tap.dy)});
  }
  return reach;
}

namespace {

void write_spectrum(const design::Kernel2d& kernel, const Shape& grid, std::span<float> dense) {
  std::vector<float> plane(std::size_t{1} * grid.width * grid.height);
  for (const design::Tap& tap : kernel) {
    plane[fold(-tap.dy, grid.height, Border::kWrap) * grid.width +
          fold(-tap.dx, grid.width, Border::kWrap)] +=
        static_cast<float>(tap.weight / grid.width / grid.height);
  }
  half_spectrum(plane, grid.width, grid.height, dense);
}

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
  const int reach = design::reach_of(kernels);
  Shape grid = input;
  grid.width = smooth_size(input.width + 2 * reach);
  grid.height = smooth_size(input.height + 2 * reach);
  return choose(kernels, grid, Border::kWrap) == choose(kernels, input, border) ? std::nullopt
                                                                                : std::optional(grid);
}

FilterBank::FilterBank(const std::vector<design::Kernel2d>& kernels, const Shape& input, int bank,
                       Border border, Workspace& workspace) {
  if (choose(kernels, input, border) == Method::kFft) {
    design_spectra(kernels, input, workspace);
  } else {
    design_sums(kernels, input, bank, border, workspace);
  }
}

FilterBank::FilterBank(Method method, const std::vector<design::Kernel2d>& kernels, const Shape& input,
                       int bank, Workspace& workspace) {
  method == Method::kFft ? design_spectra(kernels, input, workspace)
                         : design_sums(kernels, input, bank, Border::kWrap, workspace);
}

void FilterBank::design_spectra(const std::vector<design::Kernel2d>& kernels, const Shape& input,
                                Workspace& workspace) {
  staged_ = workspace.field(op::spectrum_shape(input));
  std::vector<int> bands(2 * kernels.size());
  const auto fill = [&](int k, std::span<float> values) {
    write_spectrum(kernels[k], input, values);
    std::ranges::copy(trim_spectrum(values, input.height), bands.begin() + std::ptrdiff_t{2} * k);
  };
  spectra_ = workspace.constant(
      op::spectrum_shape({input.width, input.height, static_cast<int>(kernels.size())}), fill);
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
  return {op::Convolve{.in = in, .out = out, .kernels = spectra_, .spectra = staged_, .bands = bands_}};
}

}  // namespace bipole
