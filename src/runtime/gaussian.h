#pragma once

#include "runtime/workspace.h"

namespace bipole {

op::Filter gaussian_blur(const Field& in, const Field& out, double sigma, Workspace& workspace,
                         Border border = Border::kRepeat, double cut = 3);
op::Resample resample(const Field& in, const Field& out, const design::Matrix& rows,
                      const design::Matrix& columns, Workspace& workspace,
                      op::Transfer transfer = op::Transfer::kLinear);

/// An uncut Gaussian for planes of one size, by the cheaper of two methods. Either is within 1e-3 of the
/// input's range of the exact result, whatever the input.
class Gaussian {
 public:
  enum class Method { kDirect, kCoarse };
  /// From here on the coarse grid wins: see the rows `method` of `bipole bench`.
  static constexpr double kLeastCoarseSigma = 3.5;
  /// The coarse grid does not keep a short cut's shape, so such a kernel is summed directly for longer.
  static Method choose(double sigma, double cut = 4) {
    constexpr double kLeastWithAShortCut = 6;
    return sigma < (cut < 4 ? kLeastWithAShortCut : kLeastCoarseSigma) ? Method::kDirect : Method::kCoarse;
  }

  /// `cut` is the reach of the sums in standard deviations. A longer one also makes the coarse grid finer.
  Gaussian(double sigma, const Shape& shape, Border border, Workspace& workspace, double cut = 4)
      : Gaussian(choose(sigma, cut), sigma, shape, border, workspace, cut) {}
  Gaussian(Method method, double sigma, const Shape& shape, Border border, Workspace& workspace,
           double cut = 4);

  /// `in` and `out` are different fields.
  Program apply(const Field& in, const Field& out, bool rectifies = false) const;

 private:
  op::Filter direct_;
  op::Resample down_, up_;
};

}  // namespace bipole
