// What a model file or a circuit computes, as plain data, for one size of frame and one set of parameters.
#pragma once

#include <map>
#include <memory>

#include "engine/filter_bank.h"
#include "engine/ops/equations.h"
#include "models/files/blocks.h"
#include "models/files/space.h"

namespace bipole::files {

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
    kNoise,  ///< draw number `count`; the inputs are the clock
  };
  /// `count` is the offset of the first two and the factor of the next two.
  enum class Regrid {
    kPlace,
    kMirrorRing,
    kSubsample,  ///< after a blur as in kBlur, from the cell `stride`
    kInterpolate,
    kEnlarge,  ///< numbers[0] is the ratio of the spacings
    kResize,
    kAlign,  ///< to or from tiles; numbers[0] is the ratio of the spacings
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
  op::Transfer transfer = op::Transfer::kLinear;  ///< of a regrid's input
  bool in_turns = false;  ///< a view whose inputs are finished one by one, so that they can share memory
  bool is_open = false;   ///< it holds noise whose shape is not settled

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
    kSupplied,   ///< the caller's field for `subject`
    kAlarm,      ///< for each cell, the loops since `subject` diverged there, counting that one
    kInvariant,  ///< a part of the loop that is computed before it
  };
  Type type{};
  Origin origin = Origin::kEquation;
  int line = 0;  ///< where it is first assigned
  std::string subject{};
};

struct Assignment {
  std::string variable;
  int node;

  bool operator==(const Assignment&) const = default;
};

/// Its assignments take effect together.
using Block = std::vector<Assignment>;

struct Graph {
  Space space;
  std::vector<Node> nodes{};
  std::vector<std::shared_ptr<const std::vector<design::Kernel2d>>> banks{};
  std::map<std::string, Variable> variables{};
  Block start{}, frame{}, loop{}, check{};
  std::optional<Block> first_loop{};  ///< on a new frame, if that is another
  int loops_at_once = 1;              ///< on a new frame
  Block outputs{};                    ///< by their names
  bool cuts_feedback = false;
  bool reads_attention = false;

  bool changes_nothing(const Assignment& assignment) const {
    const Node& node = nodes[assignment.node];
    return node.kind == Node::Kind::kVariable && node.name == assignment.variable;
  }

  /// An operand takes these for nothing, so they are repeated rather than stored.
  bool is_free(const Node& node) const {
    using Kind = Node::Kind;
    if (node.kind == Kind::kNumbers || node.kind == Kind::kView) return !node.in_turns;
    const bool is_affine = node.kind == Kind::kMap &&
                           (node.function == op::Function::kAdd || node.function == op::Function::kMultiply);
    return is_affine &&
           std::ranges::any_of(node.inputs, [&](int input) { return nodes[input].kind == Kind::kNumbers; });
  }
};

}  // namespace bipole::files
