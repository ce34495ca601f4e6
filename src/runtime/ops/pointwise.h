// A region of a model's equations, as instructions that run on every cell of a grid.
#pragma once

#include <variant>
#include <vector>

#include "runtime/ops/equations.h"
#include "runtime/ops/motion.h"

namespace bipole::op {

/// One term of a weighted sum. It lies `index` slots, planes or rows after the instruction's place.
struct alignas(8) Addend {
  static constexpr int kFloats = 2;  ///< from one weight to the next
  int index = 0;
  float weight = 0;
};

/// One step of a machine with an accumulator, which is the first argument of `function` and takes its result.
struct Instruction {
  enum class Code : std::uint8_t {
    kSet,     ///< to `offset`
    kLoad,    ///< the operand
    kSpread,  ///< the plane's first cell, for every cell
    kStore,   ///< into the plane, which no later instruction reads
    kAffine,  ///< scale · accumulator + offset
    kWeigh,   ///< the sum of `count` addends
    /// scale · the same over the plane's rows, `dx` cells to the left, + offset. Each row of the grid has its
    /// own `count` addends, which end at the first without weight.
    kWeighRows,
    kAdd,         ///< own_scale · accumulator + operand
    kAddProduct,  ///< accumulator + operand · the next instruction's operand
    kFactor,      ///< that next instruction
    kApply,
  };
  /// A plane of memory, or number `slot` of the machine's slots or of all the planes of the sources.
  /// Without one, the operand is `offset`; only the functions of two but kMultiply take that.
  enum class Place : std::uint8_t { kSlot, kPlane, kSource, kNone };
  static constexpr std::int16_t kNoSlot = -1;

  Code code = Code::kApply;
  Function function = Function::kIdentity;
  bool swapped = false;  ///< the operand is the first argument
  /// The operand is scale · transfer(place) + offset. Only kWeigh squares, and the functions but kMultiply
  /// take their operand as it is.
  Transfer transfer = Transfer::kLinear;
  Place place = Place::kSlot;
  bool past_cache = false;  ///< as in Copy
  bool fetches = false;     ///< it is the first to use a plane, whose next cells the CPU should send for
  bool is_plain = false;    ///< the operand is just its place; Workspace::pointwise sets it
  std::int16_t slot = 0;
  std::int16_t kept_in = kNoSlot;  ///< a slot that takes the result too
  std::int16_t count = 0;
  int first_addend = 0;
  int dx = 0;                       ///< from minus the width to the width; from 0 if the border wraps
  Border border = Border::kRepeat;  ///< not a mirror
  float scale = 1;
  float offset = -0.0F;  // unlike +0, it changes no number
  float own_scale = 1;
  int stride = 0;  ///< between the planes or rows of a sum
  float* plane = nullptr;
  std::int64_t trial_stride = 0;
  /// If `scale`, `offset` or `own_scale` vary: a row of each, with a column for each trial. For kWeigh the
  /// rows are the addends' weights.
  const float* of_trials = nullptr;
};

/// What a region is made from. It stays on the host.
struct Bytecode {
  /// An operation whose result only this region reads. Its `out` has a shape but no memory, since the CPU
  /// keeps a few rows of it in cache. There are Filters, or else one Detect.
  using Source = std::variant<Filter, Detect>;

  std::vector<Instruction> instructions;
  /// The region's parts share no work. Part p has the instructions start[p]..start[p + 1].
  std::vector<int> start;
  std::vector<Addend> addends{};
  std::vector<Source> sources{};
  std::vector<std::vector<int>> source_planes{};  ///< those that each part reads
  double planes_moved = 0;                        ///< to and from memory, for `cost_of`
};

/// It reads and writes planes of one size, with rows `row_stride` apart, and also computes on their padding.
struct Pointwise {
  const Instruction* instructions = nullptr;
  const int* start = nullptr;
  const Addend* addends = nullptr;
  const Bytecode* on_host = nullptr;
  Shape grid;  ///< its features are the parts
  int row_stride = 0;
  int slots = 0;
  bool weighs_rows = false;
  /// The floats from a plane's first cell to its last.
  BIPOLE_ANYWHERE int length() const { return row_stride * (grid.height - 1) + grid.width; }
};

inline const Field& out_of(const Bytecode::Source& source) {
  return std::visit([](const auto& operation) -> const Field& { return operation.out; }, source);
}

}  // namespace bipole::op
