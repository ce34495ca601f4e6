// What a model file or a circuit computes, as plain data, for one size of frame and one set of parameters.
#pragma once

#include <map>
#include <memory>

#include "graph/operations/areas.h"
#include "graph/types.h"
#include "runtime/filter_bank.h"
#include "runtime/ops/equations.h"

namespace bipole::compiler {

/// A value. Its inputs have lower numbers than it has.
struct Node {
  enum class Kind {
    kVariable,  ///< what `name` held when the block began
    kNumbers,   ///< `numbers` has one for each plane
    // These can be fused into one pass.
    kView,  ///< plane p is plane planes[p] of input sources[p], or of the only one; it may gain y and x
    kMap,   ///< `function` of inputs of its own type
    kFold,  ///< `function` over `count` planes, `stride` apart, from planes[p]
    kMix,   ///< the sum of such planes, under the weights from numbers[p · count]
    // Each of these is a kernel of its own.
    kBlur,         ///< `numbers` are sigma and the cut
    kCorrelate,    ///< with bank number `count`
    kFilterTiles,  ///< likewise, on tiles of side `stride`
    kConnect,      ///< likewise, summed over the input's planes
    kRegrid,
    kPeak,
    kBlock,
    kShift,  ///< by fields or, with one input, by the (dx, dy) of each plane in `numbers`
    kNoise,  ///< draw number `count` of `stream`; the inputs are the clock, if it has one
  };
  /// `count` is the offset of the first two and the factor of the third.
  enum class Regrid {
    kPlace,
    kMirrorRing,
    kSubsample,  ///< after a blur as in kBlur, from the cell `stride`
    kInterpolate,
    kEnlarge,
    kResize,
    kBilinear,  ///< `numbers` are the sigma and cut of a blur before it, and of one after it
    /// The two halves of a wide blur: onto a coarse grid, and back to one of `count` × `stride` cells.
    kGather,
    kScatter,
    kProbe,  ///< `numbers` are x, y and the side, in cells of the input
    kSum,
    kMean,
  };

  Kind kind = Kind::kNumbers;
  Type type{};
  std::vector<int> inputs{};
  op::Function function = op::Function::kIdentity;
  Regrid regrid = Regrid::kPlace;
  Border border = Border::kRepeat;
  std::string name{};
  std::vector<double> numbers{};
  std::vector<int> planes{}, sources{};
  int count = 0, stride = 0;
  blocks::Block block{};
  op::Transfer transfer = op::Transfer::kLinear;  ///< of the input of a regrid, a blur or a mix
  op::Stream stream = op::Stream::kModel;
  bool is_halfway = false;  ///< a state in the middle of a step
  bool in_turns = false;    ///< a view whose inputs are finished one by one, so that they can share memory
  bool is_open = false;     ///< it holds noise whose shape is not settled

  bool is_fusable() const { return kind >= Kind::kView && kind <= Kind::kMix; }
  auto operator<=>(const Node&) const = default;
};

/// A value that outlives the block that reads it. Those that the file does not name start with '#'.
struct Variable {
  enum class Origin {
    kEquation,
    kInput,
    kAttention,
    kColumns,
    kRows,
    kUse,
    kSupplied,  ///< the caller's field for `subject`
    /// For each cell, the loops since `subject` diverged there, counting that one. In a trial, kLastStep less
    /// the step at which it did.
    kAlarm,
    kHistory,    ///< the variable `subject`, at every step
    kReplay,     ///< the history `subject`, at the decision's step
    kInvariant,  ///< a part of the loop that is computed before it
    kMoment,     ///< one of the numbers that the stability of the state `subject` is judged by
  };
  Type type{};
  Origin origin = Origin::kEquation;
  int line = 0;  ///< where it is first assigned
  std::string subject{};
  int moment = 0;           ///< of a kMoment
  bool is_decided = false;  ///< it belongs to the decision, which starts afresh whenever it is wanted
};

constexpr int kLastStep = 1 << 24;
/// The variables that count a trial's steps and a decision's.
inline constexpr const char* kTrialStep = "#step";
inline constexpr const char* kDecisionStep = "#decision step";

/// Before a name: its value on the frame before, as the loop reads it.
inline constexpr std::string_view kPreviousPrefix = "#previous ";
/// Only in a traced graph: 0, or the code of the first equation that left the usual numbers. See `Fault`.
inline constexpr const char* kFirstFault = "#first fault";
/// A fault's code is kFaults times the equation's place among all, from 1, plus its kind.
enum Fault { kHugeValue, kInfiniteValue, kNotANumber, kFaults };

struct Assignment {
  std::string variable;
  int node;

  bool operator==(const Assignment&) const = default;
};

/// Its assignments take effect together.
using Block = std::vector<Assignment>;

/// When a block runs.
enum class Stage {
  kStart,
  kFrame,
  kInvariants,  ///< before a loop, if a frame or an attention map has come
  kLoop,
  kFirstLoop,  ///< in its place on a new frame or, in a trial, at the start of a period
  kCheck,
  kWithoutLoop,  ///< in the place of the loops, on a frame that gives no result
  kPeaks,        ///< these two are for `Stability`
  kMoments,
  // Only trials have these.
  kFirstSlow,   ///< before the first loop
  kFirstSense,  ///< the first of a loop's steps
  kSense,       ///< its others
  kRest,        ///< when the senses stop
  kRecord,      ///< before each loop
  kDecisionStart,
  kDecision,
  kDecisionPeaks,
  kDecisionMoments,
};

struct Graph {
  Space space;
  std::vector<Node> nodes{};
  std::vector<std::shared_ptr<const std::vector<design::Kernel2d>>> banks{};
  std::map<std::string, Variable> variables{};
  std::map<Stage, Block> blocks{};
  int loops_at_once = 1;  ///< on a new frame
  Block outputs{};        ///< by their names
  bool cuts_feedback = false;
  bool reads_attention = false;
  std::size_t kernel_bytes = 0;  ///< on the host, while the kernels are computed and wired

  bool changes_nothing(const Assignment& assignment) const {
    const Node& node = nodes[assignment.node];
    return node.kind == Node::Kind::kVariable && node.name == assignment.variable;
  }

  /// Whether the node is a state, or a part of one. It can be read where it lies.
  bool is_state(int number) const {
    const Node& node = nodes[number];
    const bool is_part = node.kind == Node::Kind::kView && node.inputs.size() == 1;
    return node.kind == Node::Kind::kVariable || node.is_halfway || (is_part && is_state(node.inputs[0]));
  }

  /// An operand takes these for nothing, so they are repeated rather than stored.
  bool is_free(const Node& node) const {
    using Kind = Node::Kind;
    if (node.kind == Kind::kNumbers || node.kind == Kind::kView) return !node.in_turns;
    if (node.is_halfway) return false;
    if (node.kind == Kind::kMap && node.function == op::Function::kRectify) return is_state(node.inputs[0]);
    const bool is_affine = node.kind == Kind::kMap &&
                           (node.function == op::Function::kAdd || node.function == op::Function::kMultiply);
    return is_affine &&
           std::ranges::any_of(node.inputs, [&](int input) { return nodes[input].kind == Kind::kNumbers; });
  }
};

}  // namespace bipole::compiler
