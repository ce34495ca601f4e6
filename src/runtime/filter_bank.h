#pragma once

#include "runtime/spectral_bank.h"

namespace bipole {

/// A bank of kernels made ready for planes of one size. Output plane p is input plane p / bank under
/// kernel p mod kernels. The rule that picks direct sums or the FFT looks at sizes only.
class FilterBank {
 public:
  /// Up to this many taps a kernel, direct sums beat the FFT: see the rows `bank` of `bipole bench`.
  static constexpr std::size_t kMostDirectTaps = 80;
  enum class Method { kDirect, kFft };
  static Method choose(const std::vector<design::Kernel2d>& kernels);

  /// `input` is the shape of what `apply` will be given. `own_table` is for direct sums.
  FilterBank(Method method, const std::vector<design::Kernel2d>& kernels, const Shape& input, int bank,
             Border border, Workspace& workspace, const Workspace::OwnTable& own_table = nullptr);

  Program apply(const Field& in, const Field& out) const;

 private:
  std::optional<SpectralBank> spectral_;
  op::Stencil direct_;
};

}  // namespace bipole
