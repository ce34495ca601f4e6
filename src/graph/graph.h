// What a model computes, as plain data, for one size of frame and one set of parameters.
#pragma once

#include <memory>
#include <set>

#include "graph/constant.h"
#include "graph/node.h"
#include "language/units.h"

namespace bipole::compiler {

/// A value. Its inputs have lower numbers than it has.
struct Node {
  using Operation = std::variant<node::Numbers, node::Read, node::Parameter, node::Result, node::View,
                                 node::Stack, node::Map, node::Reduce, node::Mix, node::CountSince,
                                 node::Correlate, node::Bank, node::Blur, node::Regrid, node::Peak,
                                 node::Shift, node::Noise, node::Kernel, node::Detectors, node::RowPass,
                                 node::Push, node::Recall, node::Slope, node::Scatter, node::Overlap>;

  Operation operation;
  Type type{};
  std::vector<int> inputs{};
  std::vector<Type> further_results{};  ///< see node::Result; those that nothing reads are working memory
  bool has_shapeless_noise = false;     ///< which will take the shape of the arithmetic round it

  /// Null if it is another operation.
  template <class Wanted>
  const Wanted* as() const {
    return std::get_if<Wanted>(&operation);
  }
  template <class... Wanted>
  bool is() const {
    return (std::holds_alternative<Wanted>(operation) || ...);
  }
  bool is(op::Function function) const { return is<node::Map>() && as<node::Map>()->function == function; }
  bool is_pointwise() const {
    return is<node::Numbers, node::View, node::Stack, node::Map, node::Reduce, node::Mix, node::RowPass>();
  }
  bool is_unrolled() const { return is<node::Stack>() && as<node::Stack>()->is_unrolled; }
  /// Empty unless it reads a variable.
  std::string variable() const { return is<node::Read>() ? as<node::Read>()->name : ""; }
  bool operator==(const Node&) const = default;
};

/// A value that outlives the block that reads it. Those that the file does not name start with '#'.
struct Variable {
  enum class Origin {
    kEquation,
    kInput,
    kArray,  ///< a fixed map, or a kernel that is to be looked at
    kAttention,
    kColumns,
    kRows,
    kUse,
    /// Each cell counts the loops since `subject` diverged there. In a trial it holds kLastStep minus the
    /// step at which that happened.
    kAlarm,
    kHistory,    ///< the variable `subject`, at every step
    kReplay,     ///< the history `subject`, at the decision's step
    kSlope,      ///< the derivative of the loss by a variable, an output or a free number
    kKept,       ///< a value of a block, which its backward block reads
    kInvariant,  ///< a part of the loop that is computed before it
    kMoment,     ///< one of the numbers that the stability of the state `subject` is judged by
  };

  Type type{};
  Origin origin = Origin::kEquation;
  int line = 0;  ///< where it is first assigned
  std::string subject{};
  int moment = 0;              ///< of a kMoment
  bool is_decided = false;     ///< it belongs to the decision, which starts afresh whenever it is wanted
  bool needs_loop = false;     ///< a frame that gets no loop does not give it
  bool is_remembered = false;  ///< previous() reads it
  Dimension dimension{};
  int stride = 1;                            ///< of a kHistory, in steps
  int first_plane = 0;                       ///< of a kInput, among the frame's
  std::shared_ptr<const Constant> values{};  ///< of a kArray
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

/// The blocks that a graph may have. The timeline says when each runs.
enum class Stage {
  kStart,
  kFrame,
  kWithoutLoop,  ///< in the place of the loops, on a frame that gives no result
  kInvariants,
  kFirstSlow,   ///< gives slow() its values before the first loop
  kFirstSense,  ///< the first of a loop's steps
  kSense,       ///< its others
  kRest,        ///< when the senses stop
  kRecord,      ///< adds the present to each history
  kLoop,
  kFirstLoop,  ///< these three take its place: at the very first, on a new frame, and while slow() is held
  kFrameLoop,
  kHeldLoop,
  kCheck,
  kDecisionStart,
  kDecision,
  kPeaks,  ///< these four are for `Stability`
  kMoments,
  kDecisionPeaks,
  kDecisionMoments,
  kBackward = 100,        ///< plus a stage: the block that takes the gradient back through it
  kOutputBackward = 200,  ///< plus an output's place
};

inline Stage stage_after(Stage first, int more) { return static_cast<Stage>(static_cast<int>(first) + more); }
inline Stage backward_of(Stage stage) { return stage_after(Stage::kBackward, static_cast<int>(stage)); }

// The names of the variables whose origin is kSlope.
inline std::string slope_by_variable(const std::string& name) { return "#by " + name; }
inline std::string slope_by_output(const std::string& name) { return "#by output " + name; }

/// A test of parameters that vary, whose outcome the graph relies on.
struct Requirement {
  int test;
  bool outcome = true;
  std::string message{};  ///< of a `require`; otherwise another outcome takes another graph
};

/// The parameters that may change while a model runs, if they are no size and shape no kernel.
struct Varied {
  std::set<std::string> keys{};
  std::set<std::string> unequal{};  ///< those of them that differ between the trials of a batch
  bool operator==(const Varied&) const = default;
};

struct Graph {
  Space space;
  std::map<std::string, Variable> variables{};
  std::vector<Node> nodes{};
  std::map<Stage, Block> blocks{};
  Block outputs{};                             ///< by their names
  std::map<std::string, std::string> units{};  ///< of the outputs that have one
  std::map<int, std::string> names{};          ///< of the nodes that an equation names
  std::vector<std::shared_ptr<const Constant>> kernels{};
  std::vector<std::shared_ptr<const design::Connections>> banks{};

  Varied varied{};
  std::set<std::string> free{};  ///< the parameters, the kernels, or `input`, by which the gradient is taken
  /// The variables that gather it. Each holds the numbers of one name, from an index on.
  std::map<std::string, Formulas::Input> slopes{};
  std::map<std::string, std::shared_ptr<const Constant>> free_kernels{};
  Formulas formulas{};
  std::vector<Requirement> requirements{};

  int loops_at_once = 1;  ///< on a new frame
  bool cuts_feedback = false;
  bool reads_attention = false;
  std::size_t kernel_bytes = 0;  ///< on the host, while the kernels are computed and wired

  bool changes_nothing(const Assignment& root) const {
    return nodes[root.node].variable() == root.variable && !root.variable.empty();
  }
  /// Its place among `kernels`, to which it is added if no equal one is there.
  int kernel_number(Constant kernel);
  /// Whether the node is a state, or a part of one. It can be read where it lies.
  bool is_state(int number) const;
  /// An operand takes these for nothing, so they are repeated rather than stored.
  bool is_free(const Node& node) const;
  /// Whether the node is a run of its input's planes, which can be read where it lies.
  bool is_slice(const Node& node) const;
  int planes(const Node& node) const { return space.planes(node.type.axes); }
  /// The nodes that `roots` reach. The search goes on only through those that `goes_on` accepts.
  std::vector<bool> reached_by(const Block& roots, const std::function<bool(int)>& goes_on = nullptr) const;
  /// The nodes that depend on one which `is_source` accepts, or are one.
  std::vector<bool> depending_on(const std::function<bool(const Node&)>& is_source) const;
};

}  // namespace bipole::compiler
