// The shapes of a model file's values: named axes, and grids.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include <compare>

#include "graph/grid_axis.h"
#include "runtime/axis.h"

namespace bipole::compiler {

/// Numbers of axes. They are ascending unless a parameter is called `order`, and the last runs fastest.
using Axes = std::vector<int>;

Axes joined(const Axes& first, const Axes& second);
Axes without(Axes axes, int axis);
inline bool has(const Axes& axes, int axis) { return std::ranges::count(axes, axis) > 0; }

/// Neither has y and x. The first is that of a number, which may yet turn out to be a field's; the second is
/// that of a sum over space.
constexpr int kAnywhere = -2, kSpaceless = -1;
constexpr int kInputGrid = 0;

struct Type {
  Axes axes{};
  int grid = kAnywhere;

  bool has_grid() const { return grid >= kInputGrid; }
  auto operator<=>(const Type&) const = default;
};

struct Grid {
  int width = 1, height = 1;
  double spacing = 1;  ///< in cells of the input's grid
  Border border = Border::kRepeat;
  int inner = kAnywhere;  ///< the grid that this one extends
  int margin = 0;
  std::string row{};           ///< if its cells are no places but one row of steps or samples: their name
  std::string packing{};       ///< what its cells hold, if only the flow functions can read them
  GridAxis columns{}, rows{};  ///< unless it is only a kernel's own

  static Grid of(const GridAxis& columns, const GridAxis& rows, Border border) {
    return {.width = columns.cells,
            .height = rows.cells,
            .spacing = columns.spacing,
            .border = border,
            .columns = columns,
            .rows = rows};
  }
  bool operator==(const Grid&) const = default;
};

/// Rows sum to 1, and are zero beyond `cut` sigmas. On a ring, the distance is the shorter way round.
design::Matrix gaussian_over(const Axis& axis, double sigma, double cut);

/// Over so many bins, which are 1 apart.
design::Matrix gaussian_over_bins(int bins, double sigma, bool is_ring);

struct NamedAxis : Axis {
  std::string label{};
  std::string unit{};
  bool counts_frames = false;  ///< it is the `t` of kernels
};

struct Space {
  std::vector<NamedAxis> axes;
  std::vector<Grid> grids{Grid()};
  Grid shown{};  ///< the frame before `scale` brings it to the input's grid

  /// Throws InputError if there is none.
  int axis_named(const std::string& name) const;
  /// For the planes of a kernel's result, which have no names.
  int axis_of_planes(int count);
  /// The `t` of a kernel over so many frames.
  int axis_of_frames(int count);
  int length(int axis) const { return static_cast<int>(axes[axis].values.size()); }
  /// Throws InputError above `most`.
  int planes(const Axes& of, std::int64_t most) const;
  int planes(const Axes& of) const;
  /// Planes from one index of `axis` to the next; 0 if `order` lacks it.
  int stride(const Axes& order, int axis) const;
  /// For each plane of a value with the axes `of`, the plane with the same indices in one whose axes are
  /// `order`. The axes that only the latter has are at index 0.
  std::vector<int> planes_in(const Axes& of, const Axes& order) const;

  /// Equal grids get one number.
  int add(const Grid& grid);
  /// The type that both broadcast to. Of two grids whose cells only lie a little apart, it has the earlier.
  /// Throws InputError if they differ otherwise.
  Type join(const Type& first, const Type& second) const;
  /// Joins `other` into `type`, and says whether that grew. Where their grids differ it does nothing.
  bool widen(Type& type, const Type& other) const;
  /// One cell, if the type has no y and x.
  Grid grid_of(const Type& type) const { return type.has_grid() ? grids[type.grid] : Grid(); }
  Shape shape(const Type& type, int trials = 1) const;
  /// As in "the axes orientation, speed".
  std::string spell(const Axes& of) const;
};

}  // namespace bipole::compiler
