#pragma once

#include <functional>
#include <optional>

#include "engine/workspace.h"

namespace bipole {

namespace design {

/// A two-dimensional correlation kernel.
struct Tap {
  int dx, dy;
  double weight;
};
using Kernel2d = std::vector<Tap>;

/// An elongated Gaussian. Its axis points `angle` radians counter-clockwise on the screen; u runs along it
/// and v across.
struct Ellipse {
  double angle = 0, along = 1, across = 1;
  double shift_u = 0, shift_v = 0;

  double u(int dx, int dy) const { return dx * std::cos(angle) - dy * std::sin(angle); }
  double v(int dx, int dy) const { return dx * std::sin(angle) + dy * std::cos(angle); }
};

/// Unit sum, zero beyond `cut` standard deviations and beyond half of `grid`, if one is given.
Kernel2d gaussian(const Ellipse& shape, double cut, const Shape& grid = {});

/// For each orientation, a Gaussian that lies `offset` behind the centre and one that lies as far ahead.
std::vector<Kernel2d> lobes(int orientations, double along, double across, double offset);

/// The largest offset on either axis.
int reach_of(const std::vector<Kernel2d>& kernels);

/// Row-major weights of a Gaussian round a ring of channels, `sigma` in channels; rows sum to 1.
std::vector<float> ring(int channels, double sigma);

}  // namespace design

/// A bank of kernels made ready for planes of one size. Output plane p is input plane p / bank under
/// kernel p mod kernels. The rule that picks direct sums or the FFT looks at sizes only.
class FilterBank {
 public:
  /// Up to this many taps a kernel, direct sums beat the FFT: see the rows `bank` of `bipole bench`.
  static constexpr std::size_t kMostDirectTaps = 80;
  enum class Method { kDirect, kFft };
  static Method choose(const std::vector<design::Kernel2d>& kernels, const Shape& input, Border border);
  /// The periodic grid that the input should first be placed on, `reach_of` cells from its corner, if only
  /// that lets the kernels go through the FFT.
  static std::optional<Shape> padded(const std::vector<design::Kernel2d>& kernels, const Shape& input,
                                     Border border);

  /// `input` is the shape of what `apply` will be given. The FFT needs a periodic border and a smooth size.
  /// `rows` and `columns`, if given, first bring the input to the output's grid, and force direct sums.
  FilterBank(const std::vector<design::Kernel2d>& kernels, const Shape& input, int bank, Border border,
             Workspace& workspace, const design::Matrix& rows = {}, const design::Matrix& columns = {});

  /// For benchmarks: by the given method, and with a periodic border.
  FilterBank(Method method, const std::vector<design::Kernel2d>& kernels, const Shape& input, int bank,
             Workspace& workspace);

  Program apply(const Field& in, const Field& out, op::Transfer transfer = op::Transfer::kLinear) const;

 private:
  void design_spectra(const std::vector<design::Kernel2d>& kernels, const Shape& input, Workspace& workspace);
  void design_sums(const std::vector<design::Kernel2d>& kernels, const Shape& input, int bank, Border border,
                   Workspace& workspace, const design::Matrix& rows, const design::Matrix& columns);

  Field staged_;   // the padded input, or its spectra
  Field spectra_;  // of the kernels; absent for direct sums
  RowMap taps_, pad_rows_;
  ColumnMap pad_columns_;
};

}  // namespace bipole
