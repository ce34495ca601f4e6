#include "runtime/filter_bank.h"

namespace bipole {

FilterBank::Method FilterBank::choose(const std::vector<design::Kernel2d>& kernels) {
  std::size_t taps = 0;
  for (const design::Kernel2d& kernel : kernels) taps += kernel.size();
  return taps > kMostDirectTaps * kernels.size() ? Method::kFft : Method::kDirect;
}

FilterBank::FilterBank(Method method, const std::vector<design::Kernel2d>& kernels, const Shape& input,
                       int bank, Border border, Workspace& workspace, const Workspace::OwnTable& own_table) {
  if (method == Method::kFft) {
    spectral_.emplace(design::Connections{kernels}, input, bank * input.features, border, workspace);
    return;
  }
  const int count = static_cast<int>(kernels.size());
  const int reach = design::reach_of(kernels);
  const auto stand_ins = [&](int size) {
    std::vector<int> indices(size + 2 * reach);
    for (int i = 0; i < std::ssize(indices); ++i) indices[i] = design::stand_in(i - reach, size, border);
    return workspace.table(indices);
  };
  const int slots = round_up(bank, RowMap::kBlock);
  design::Matrix weights(std::size_t{1} * count / bank * slots);
  for (int k = 0; k < count; ++k) {
    for (const design::Tap& tap : kernels[k])
      weights[k / bank * slots + k % bank][op::Stencil::place(tap.dx + reach, tap.dy + reach)] += tap.weight;
  }
  direct_ = {.in = {},
             .out = {},
             .taps = workspace.row_map(weights, own_table),
             .reach = reach,
             .rows = stand_ins(input.height),
             .columns = stand_ins(input.width)};
}

Program FilterBank::apply(const Field& in, const Field& out) const {
  if (spectral_) return spectral_->transform(in) + spectral_->finish(out);
  op::Stencil own = direct_;
  own.in = in;
  own.out = out;
  return {own};
}

}  // namespace bipole
