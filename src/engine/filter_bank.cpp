#include "engine/filter_bank.h"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "bipole/error.h"
#include "engine/fourier.h"

namespace bipole {

design::Kernel2d design::gaussian(const Ellipse& shape, double cut, const Shape& grid) {
  const auto radius =
      static_cast<int>(cut * std::max(shape.along, shape.across) + std::hypot(shape.shift_u, shape.shift_v)) +
      1;
  const auto first = [&](int size) { return size > 0 ? std::max(-radius, -(size / 2)) : -radius; };
  const auto last = [&](int size) { return size > 0 ? std::min(radius, (size - 1) / 2) : radius; };
  const double c = std::cos(shape.angle), s = std::sin(shape.angle);
  Kernel2d taps;
  double sum = 0;
  for (int dy = first(grid.height); dy <= last(grid.height); ++dy) {
    for (int dx = first(grid.width); dx <= last(grid.width); ++dx) {
      const double u = (dx * c - dy * s - shape.shift_u) / shape.along,
                   v = (dx * s + dy * c - shape.shift_v) / shape.across;
      if (u * u + v * v > cut * cut + 1e-4) continue;
      sum += taps.emplace_back(Tap{dx, dy, std::exp(-(u * u + v * v) / 2)}).weight;
    }
  }
  if (taps.empty())
    throw InputError("an oriented kernel covers no pixel; widen its sigma or lessen its shift");
  for (Tap& tap : taps) tap.weight /= sum;
  return taps;
}

std::vector<design::Kernel2d> design::lobes(int orientations, double along, double across, double offset) {
  std::vector<Kernel2d> bank;
  for (int k = 0; k < orientations; ++k) {
    for (const int side : {-1, 1})
      bank.push_back(gaussian({k * std::numbers::pi / orientations, along, across, side * offset}, 3));
  }
  return bank;
}

int design::reach_of(const std::vector<Kernel2d>& kernels) {
  int reach = 0;
  for (const Kernel2d& kernel : kernels) {
    for (const Tap& tap : kernel) reach = std::max({reach, std::abs(tap.dx), std::abs(tap.dy)});
  }
  return reach;
}

std::vector<float> design::ring(int channels, double sigma) {
  std::vector<double> profile(channels, 1);
  for (int d = 1; d < channels; ++d)
    profile[d] = sigma > 0 ? std::exp(-0.5 * std::pow(std::min(d, channels - d) / sigma, 2)) : 0;
  const double sum = std::accumulate(profile.begin(), profile.end(), 0.0);
  std::vector<float> weights(std::size_t{1} * channels * channels);
  for (int i = 0; i < channels * channels; ++i)
    weights[i] = static_cast<float>(profile[std::abs(i / channels - i % channels)] / sum);
  return weights;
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
                       Border border, Workspace& workspace, const design::Matrix& rows,
                       const design::Matrix& columns) {
  if (rows.empty() && choose(kernels, input, border) == Method::kFft) {
    design_spectra(kernels, input, workspace);
  } else {
    design_sums(kernels, input, bank, border, workspace, rows, columns);
  }
}

FilterBank::FilterBank(Method method, const std::vector<design::Kernel2d>& kernels, const Shape& input,
                       int bank, Workspace& workspace) {
  method == Method::kFft ? design_spectra(kernels, input, workspace)
                         : design_sums(kernels, input, bank, Border::kWrap, workspace, {}, {});
}

void FilterBank::design_spectra(const std::vector<design::Kernel2d>& kernels, const Shape& input,
                                Workspace& workspace) {
  staged_ = workspace.field(op::spectrum_shape(input));
  spectra_ =
      workspace.constant(op::spectrum_shape({input.width, input.height, static_cast<int>(kernels.size())}),
                         [&](int k, std::span<float> values) { write_spectrum(kernels[k], input, values); });
}

void FilterBank::design_sums(const std::vector<design::Kernel2d>& kernels, const Shape& input, int bank,
                             Border border, Workspace& workspace, const design::Matrix& rows,
                             const design::Matrix& columns) {
  const int count = static_cast<int>(kernels.size());
  const int reach = design::reach_of(kernels);
  const auto pad = [&](const design::Matrix& first, int inputs, int unit) {
    const int size = first.empty() ? inputs : static_cast<int>(first.size());
    const design::Matrix margins =
        design::correlation({1.0}, size, border, round_up(size, unit) + 2 * reach, 1, -reach);
    return first.empty() ? margins : design::product(margins, first);
  };
  pad_rows_ = workspace.row_map(pad(rows, input.height, op::Stencil::kRows));
  pad_columns_ = workspace.column_map(pad(columns, input.width, kRowAlignment));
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

Program FilterBank::apply(const Field& in, const Field& out, op::Transfer transfer) const {
  if (!spectra_.present())
    return {op::Resample{
                .in = in, .out = staged_, .rows = pad_rows_, .columns = pad_columns_, .transfer = transfer},
            op::Stencil{.in = staged_, .out = out, .taps = taps_}};
  if (transfer != op::Transfer::kLinear) throw std::logic_error("an FFT bank takes its input as it is");
  return {op::Convolve{.in = in, .out = out, .kernels = spectra_, .spectra = staged_}};
}

}  // namespace bipole
