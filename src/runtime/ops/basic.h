// Operations that every model uses. An operation is plain data: the fields it touches and its constants.
// `extent()` is the range of cells of an operation that is written once, in kernels/cells;
// a costly one gives `kCellsPerTask`, the work that is worth a CPU thread.
#pragma once

#include <cfloat>

#include "runtime/field.h"

namespace bipole::op {

struct Fill {
  Field out;
  float value = 0;
  Shape extent() const { return out; }
};

/// With `past_cache`, the stores do not first read what they replace.
struct Copy {
  Field in, out;
  bool past_cache = false;
  Shape extent() const { return out; }
};

/// Measures a device's peak arithmetic: chain c starts at out + c and takes `rounds` steps of
/// x = factor · x + term, and `out` becomes their sum.
struct MultiplyAdd {
  static constexpr int kChains = 12, kCellsPerTask = 1024;
  Field out;
  int rounds = 0;
  float factor = 0, term = 0;
  Shape extent() const { return out; }
};

/// out = in / (floor + pool)
struct Divide {
  Field in, pool, out;
  float floor = 0;
  Shape extent() const { return out; }
};

/// The sum of squares over the features, or its root.
struct Energy {
  Field in, out;
  bool root = false;
  Shape extent() const { return out; }
};

/// Sets a trial's one cell of `raised` to 1 if any of its values is NaN or larger in size than `limit`.
struct Watch {
  Field in, raised;
  float limit = FLT_MAX;
  Shape extent() const { return in; }
};

/// Separable correlation of every plane. `in` and `out` are different fields.
struct Filter {
  Field in, out;
  Taps along_x, along_y;
  Border border = Border::kRepeat;
  bool rectifies = false;  ///< its input
};

/// What is done to each input value before it is pooled.
enum class Transfer : std::uint8_t { kLinear, kSquare, kRectify, kRectifiedSquare };

/// out = rows · transfer(in + offset) · columnsᵀ for every plane: any separable blur and change of grid.
struct Resample {
  Field in, out;
  RowMap rows;
  ColumnMap columns;
  Transfer transfer = Transfer::kLinear;
  float offset = 0;  ///< not with a rectifying transfer
};

}  // namespace bipole::op
