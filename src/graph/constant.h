// Values that are known before a model runs: parameters, axes, kernels, and arithmetic on them, in float64.
#pragma once

#include "bipole/array.h"
#include "graph/types.h"
#include "runtime/filter_bank.h"
#include "runtime/ops/equations.h"

namespace bipole::compiler {

/// The offsets that a kernel covers.
struct Reach {
  int left = 0, right = 0, up = 0, down = 0;
  bool is_tile = false;  ///< the kernel does not slide, but is laid edge to edge
  int stands_for = 1;    ///< in a dry run, where a tile has one cell: its true side

  static Reach of_tile(int side) {
    return {
        .left = (side - 1) / 2, .right = side / 2, .up = (side - 1) / 2, .down = side / 2, .is_tile = true};
  }

  int width() const { return left + 1 + right; }
  int height() const { return up + 1 + down; }
  auto operator<=>(const Reach&) const = default;
};

struct Constant {
  Axes axes{};
  bool is_kernel = false;  ///< it has y and x
  Reach reach{};
  std::vector<double> values{};

  int cells() const { return reach.width() * reach.height(); }
  const double* plane(int index) const { return &values[std::size_t{1} * index * cells()]; }
  bool is_number() const { return axes.empty() && !is_kernel; }
};

namespace constants {

/// The memory of kernels that are no longer needed, by its size. Fresh pages cost more than arithmetic.
using Spare = std::multimap<std::size_t, std::vector<double>>;

/// Returns the number of planes. Throws InputError if a constant of this shape is too large.
int check_size(const Space& space, const Axes& axes, const Reach& reach);

double evaluate(op::Function function, double first, double second);

/// The offsets of a kernel's cells.
Constant offsets(const Reach& reach, bool along_x);
/// `array` has the axes `order`, and then y and x or nothing. Throws InputError if it does not fit them.
Constant from_array(const Space& space, const Array& array, const Axes& order);
/// A smaller kernel is zero beyond its reach. `second` is ignored by a function of one value.
Constant apply(const Space& space, op::Function function, const Constant& first, const Constant& second,
               Spare& spare);
/// With the axes `axes`, whose planes are those of `from` that `planes` lists.
Constant gather(const Constant& from, const Axes& axes, const std::vector<int>& planes);
Constant pick(const Space& space, const Constant& from, int axis, int index);
Constant stack(const Space& space, const std::vector<const Constant*>& parts, int axis);
Constant fold_axis(const Space& space, op::Function function, const Constant& from, int axis);
Constant fold_space(op::Function function, const Constant& kernel);

std::vector<design::Kernel2d> stencils(const Constant& kernel);

}  // namespace constants
}  // namespace bipole::compiler
