#pragma once

#include <functional>
#include <optional>

#include "runtime/band_limit.h"
#include "runtime/workspace.h"

namespace bipole {

/// A bank of kernels made ready for planes of one size. Output plane p is input plane p / bank under
/// kernel p mod kernels. The rule that picks direct sums or the FFT looks at sizes only. Smooth kernels
/// go through the FFT on a coarser grid.
class FilterBank {
 public:
  /// Up to this many taps a kernel, direct sums beat the FFT: see the rows `bank` of `bipole bench`.
  static constexpr std::size_t kMostDirectTaps = 80;
  /// A coarser grid repays the way there and back if each of its cells stands for this many.
  static constexpr int kLeastCoarseCells = 9;
  enum class Method { kDirect, kFft };
  static Method choose(const std::vector<design::Kernel2d>& kernels, const Shape& input, Border border);
  /// The periodic grid that the input should first be placed on, `reach_of` cells from its corner, if only
  /// that lets the kernels go through the FFT.
  static std::optional<Shape> padded(const std::vector<design::Kernel2d>& kernels, const Shape& input,
                                     Border border);

  /// `input` is the shape of what `apply` will be given. The FFT needs a periodic border and a smooth size.
  FilterBank(const std::vector<design::Kernel2d>& kernels, const Shape& input, int bank, Border border,
             Workspace& workspace);

  /// For benchmarks: by the given method, and with a periodic border.
  FilterBank(Method method, const std::vector<design::Kernel2d>& kernels, const Shape& input, int bank,
             Workspace& workspace);

  Program apply(const Field& in, const Field& out) const;

 private:
  void design_splines(const Shape& input, int bank, design::Strides strides, Workspace& workspace);
  void design_spectra(const std::vector<design::Kernel2d>& kernels, const Shape& input,
                      design::Strides strides, Workspace& workspace);
  void design_sums(const std::vector<design::Kernel2d>& kernels, const Shape& input, int bank, Border border,
                   Workspace& workspace);

  Field staged_;   // the padded input, or its spectra
  Field spectra_;  // of the kernels; absent for direct sums
  const int* bands_ = nullptr;
  op::Resample down_, up_;  // to and from the coarser grid, if there is one
  RowMap taps_, pad_rows_;
  ColumnMap pad_columns_;
};

}  // namespace bipole
