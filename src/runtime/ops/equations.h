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

/// One step of a machine with an accumulator, which is the first argument of `function` and takes its result.
struct Instruction {
  enum class Code : std::uint8_t {
    kSet,         ///< to `offset`
    kLoad,        ///< the operand
    kSpread,      ///< the operand's first cell, for every cell
    kStore,       ///< into the operand's place
    kAffine,      ///< scale · accumulator + offset
    kWeigh,       ///< the sum of `count` planes, `plane_stride` apart, under `weights`
    kAdd,         ///< own_scale · accumulator + operand
    kAddProduct,  ///< accumulator + operand · the next instruction's operand
    kFactor,      ///< that next instruction
    kApply,
  };
  Code code = Code::kApply;
  Function function = Function::kIdentity;
  bool swapped = false;  ///< the operand is the first argument

  /// The operand is scale · transfer(place) + offset. Its place is a plane or, without one, a slot of the
  /// machine. Only kWeigh squares, and the functions but kMultiply take their operand as it is.
  Transfer transfer = Transfer::kLinear;
  std::uint8_t slot = 0;
  int count = 0;
  float scale = 1;
  float offset = -0.0F;  // unlike +0, it changes no number
  float own_scale = 1;
  float* plane = nullptr;
  std::int64_t trial_stride = 0;
  std::int64_t plane_stride = 0;
  const float* weights = nullptr;
  /// If the trials differ in `scale`, `offset` or `own_scale`: a row of each, with a column for each trial.
  const float* of_trials = nullptr;
};

/// A connected piece of arithmetic in one pass. Its planes have one size and are taken as flat runs, with the
/// padding between rows. Output plane p has the instructions start[p]..start[p + 1].
struct Pointwise {
  static constexpr int kSlots = 48;
  const Instruction* instructions = nullptr;
  const int* start = nullptr;
  int length = 0;  ///< of a plane, in floats
  int planes = 1;
  int trials = 1;
  bool planes_share_inputs = false;  ///< so the CPU should compute them side by side
  double flops = 0, bytes = 0;       ///< for `cost_of`
  Shape extent() const { return {length, 1, planes, trials}; }
};

/// out(y, x) = in(y - dy, x - dx), interpolated linearly.
struct Shift {
  Field in, dx, dy, out;
  Border border = Border::kRepeat;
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
