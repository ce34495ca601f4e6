// What a model file or a circuit computes, as plain data, for one size of frame and one set of parameters.
#pragma once

#include <map>
#include <memory>

#include "engine/filter_bank.h"
#include "engine/ops/equations.h"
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
    kBlur,       ///< `numbers` are sigma and the cut
    kCorrelate,  ///< with bank number `count`
    kRegrid,
    kPeak,
    kShift,
    kNoise,  ///< draw number `count`; the inputs are the clock
  };
  /// `count` is the offset of the first two and the factor of the next two.
  enum class Regrid {
    kPlace,
    kMirrorRing,
    kSubsample,  ///< after a blur of numbers[0]
    kInterpolate,
    kResize,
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
  bool in_turns = false;  ///< a view whose inputs are finished one by one, so that they can share memory
  bool is_open = false;   ///< it holds noise whose shape is not settled

  bool is_fusable() const { return kind >= Kind::kView && kind <= Kind::kMix; }
  auto operator<=>(const Node&) const = default;
};

/// A value that outlives the block that reads it. Those that the file does not name start with '#'.
struct Variable {
  enum class Origin { kEquation, kInput, kAttention, kColumns, kRows, kUse };
  Type type{};
  Origin origin = Origin::kEquation;
  int line = 0;  ///< where it is first assigned
};

struct Assignment {
  std::string variable;
  int node;
};

/// Its assignments take effect together.
using Block = std::vector<Assignment>;

struct Graph {
  Space space;
  std::vector<Node> nodes;
  std::vector<std::shared_ptr<const std::vector<design::Stencil>>> banks;
  std::map<std::string, Variable> variables;
  Block start, frame, loop;
  Block outputs;  ///< by their names
  bool cuts_feedback = false;
  bool reads_attention = false;
};

}  // namespace bipole::files
