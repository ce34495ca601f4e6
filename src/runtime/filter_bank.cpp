#include "runtime/filter_bank.h"

namespace bipole {

FilterBank::Method FilterBank::choose(const std::vector<design::Kernel2d>& kernels) {
  std::size_t taps = 0;
  for (const design::Kernel2d& kernel : kernels) taps += kernel.size();
  return taps > kMostDirectTaps * kernels.size() ? Method::kFft : Method::kDirect;
}

FilterBank::FilterBank(Method method, const std::vector<design::Kernel2d>& kernels, const Shape& input,
                       int bank, Border border, Workspace& workspace) {
  if (method == Method::kFft) {
    spectral_.emplace(design::Connections{kernels}, input, bank * input.features, border, workspace);
    return;
  }
  const int count = static_cast<int>(kernels.size());
  const int reach = design::reach_of(kernels);
  const auto pad = [&](int size, int unit) {
    return design::correlation({1.0}, size, border, round_up(size, unit) + 2 * reach, 1, -reach);
  };
  pad_rows_ = workspace.row_map(pad(input.height, op::Stencil::kRows));
  pad_columns_ = workspace.column_map(pad(input.width, kRowAlignment));
  padded_ = workspace.field({pad_columns_.outputs, pad_rows_.outputs, input.features, input.trials});
  const int slots = round_up(bank, RowMap::kBlock);
  design::Matrix weights(std::size_t{1} * count / bank * slots);
  for (int k = 0; k < count; ++k) {
    for (const design::Tap& tap : kernels[k]) {
      weights[k / bank * slots + k % bank]
             [static_cast<int>((tap.dy + reach) * padded_.row_stride) + tap.dx + reach] += tap.weight;
    }
  }
  taps_ = workspace.row_map(weights);
}

Program FilterBank::apply(const Field& in, const Field& out) const {
  if (spectral_) return spectral_->transform(in) + spectral_->finish(out);
  return {op::Resample{.in = in, .out = padded_, .rows = pad_rows_, .columns = pad_columns_},
          op::Stencil{.in = padded_, .out = out, .taps = taps_}};
}

}  // namespace bipole
