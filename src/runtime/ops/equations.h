// What the equations of a model file need beside convolutions.
#pragma once

#include "runtime/ops/basic.h"

namespace bipole::op {

/// Arithmetic on one value or two. A comparison gives 1 or 0, and every function but those lets NaN through.
enum class Function : std::uint8_t {
  kIdentity,
  kRectify,
  kAbs,
  kSquare,
  kSqrt,
  kExp,
  kLog,
  kTanh,
  kSin,
  kCos,
  kFloor,
  kAdd,
  kMultiply,
  kDivide,
  kMin,
  kMax,
  kPower,
  kAtan2,
  kLess,
  kAtMost,
  kEqual,
  kKeepIf,      ///< the first where the second is not zero, and elsewhere zero
  kKeepUnless,  ///< the first where the second is zero
};

BIPOLE_ANYWHERE constexpr bool takes_two(Function function) { return function >= Function::kAdd; }
BIPOLE_ANYWHERE constexpr bool is_costly(Function function) {
  return (function >= Function::kSqrt && function <= Function::kFloor) || function == Function::kPower ||
         function == Function::kAtan2;
}

/// out(y, x) = in(y - dy, x - dx), interpolated linearly.
struct Shift {
  Field in, dx, dy, out;
  Border border = Border::kRepeat;
  bool is_absolute = false;  ///< out(y, x) = in(dy, dx), where `in` may have another size
  Shape extent() const { return out; }
};

/// The transpose of an absolute Shift: adds each cell of `in` to the four of `out` round (y, x). On the CPU
/// one thread takes a whole plane, so the sums have a fixed order.
struct Scatter {
  static constexpr int kCellsPerTask = 1;
  Field in, x, y, out;
  Border border = Border::kRepeat;
  Shape extent() const { return {1, 1, out.features, out.trials}; }
};

/// For each offset (dx, dy) from 0, each column's sum of first(y, x) · second(y + dy, x + dx). `second` is
/// larger by those offsets. `out` has one row, and its features are pair × dy × dx.
struct Overlap {
  static constexpr int kCellsPerTask = 256, kSide = 4;
  Field first, second, out;
  const int* pairs = nullptr;  ///< a plane of `first` and one of `second` for each
  int columns = 1, rows = 1;   ///< of the offsets
  /// A cell takes a square of offsets.
  Shape extent() const {
    return out.with_features(out.features / (rows * columns) * divide_up(rows, kSide) *
                             divide_up(columns, kSide));
  }
};

/// A delay line is a ring of slots, each with the features of `value`. This writes the slot that `next`
/// names or, without `next`, all of them.
struct Push {
  Field value, line, next;
  Shape extent() const { return value; }
};

/// Reads what was pushed `lag` steps ago.
struct Recall {
  Field line, next, out;
  int lag = 0;
  Shape extent() const { return out; }
};

/// The largest value of each column or, if `out` is narrower than `in`, of each row. NaN wins.
struct Peak {
  static constexpr int kCellsPerTask = 64;
  Field in, out;
  Shape extent() const { return out; }
};

/// Writes the first cell of each plane of `value` into column clock / `stride` of `history`, if it has that
/// column. With `replays` it is the other way round, and the last column serves for all later ones.
struct Record {
  Field value, history, clock;
  int stride = 1;
  bool replays = false;
  Shape extent() const { return {1, 1, history.features, history.trials}; }
};

}  // namespace bipole::op
