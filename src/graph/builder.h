#pragma once

#include <memory>
#include <unordered_map>

#include "graph/constant.h"
#include "graph/graph.h"

namespace bipole::compiler {

/// What an expression stands for: a constant, a node or a text.
struct Value {
  std::shared_ptr<const Constant> constant{};
  int node = -1;
  std::optional<std::string> text{};
};

Value constant_value(Constant constant);
Value number_value(double number);

/// A name may be read above its equation, so types are found in passes, until they stop growing.
enum class Typing {
  kUndecided,   ///< a value may yet gain axes and a grid
  kDefaulting,  ///< it may gain axes; if it needs a grid and has none, it gets the input's
  kFinal,
};

/// Makes a graph's nodes. Constants are folded, and equal nodes are made once. Errors are InputErrors.
class Builder {
 public:
  Builder(Graph& graph, Typing typing) : graph_(graph), typing_(typing) {}

  Space& space() { return graph_.space; }
  const Node& node(int number) const { return graph_.nodes[number]; }
  Typing typing() const { return typing_; }
  Type type_of(const Value& value) const;
  /// False only while the value may yet gain the axis.
  bool require_axis(const Value& value, int axis) const;

  /// For checks that grow in step with a model that has kept within the limits.
  void lift_limits() { has_limits_ = false; }
  /// Counts the constant against the limits.
  Value known(Constant constant);
  Value add(Node node);
  Value zero(const Type& type);
  bool is_all(const Value& value, double number) const;
  /// Settles the shape of the noise within: that of the whole value, or `wanted` if the two can be joined.
  Value closed(const Value& value, const Type& wanted = {});
  /// A state in the middle of a step.
  Value halfway(const Value& value);
  /// What a kernel can do to a state as it reads it, which saves a pass: the node is `transfer` of `source`.
  struct Reading {
    int source;
    op::Transfer transfer = op::Transfer::kLinear;
  };
  Reading reading_of(int number) const;
  /// As a node, with this type.
  int spread(const Value& value, const Type& type);

  Value apply(op::Function function, const Value& value);
  Value apply(op::Function function, const Value& first, const Value& second);
  Value scaled(const Value& value, double factor) {
    return apply(op::Function::kMultiply, value, number_value(factor));
  }
  Value sum(const Value& first, const Value& second) { return apply(op::Function::kAdd, first, second); }
  Value power(const Value& base, const Value& exponent);
  Value where(const Value& test, const Value& chosen, const Value& otherwise);

  Value pick(const Value& value, int axis, int index);
  Value stack(const std::vector<Value>& parts, int axis, bool in_turns);
  Value fold(op::Function function, const Value& value, int axis);
  /// Replaces the axis `from` by `into`. `weights` has a row for each index of `into`.
  Value mix(const Value& value, int from, int into, const std::vector<double>& weights);
  /// All the axes of `value` become one.
  Value merge(const Value& value, int into);
  /// The planes of `value` lie as if its axes were `order`.
  Value reordered(const Value& value, const Axes& order);

  /// The number of the kernel's stencils in the graph, once it has the axes `axes`.
  int bank_of(const std::shared_ptr<const Constant>& kernel, const Axes& axes);
  const std::vector<design::Kernel2d>& bank(int number) const { return *graph_.banks[number]; }

 private:
  int node_of(const Value& value);
  Value view(int source, const Type& type, std::vector<int> planes);
  int with_noise_as(int number, const Type& type, std::map<int, int>& done);
  std::optional<Value> simplified(op::Function function, const Value& value, const Value& other,
                                  const Type& type);
  Value folded(op::Function function, const Constant& first, const Constant& second);

  Graph& graph_;
  Typing typing_;
  std::unordered_multimap<std::size_t, int> numbers_;  // of the nodes, by their hash
  std::map<std::pair<std::shared_ptr<const Constant>, Axes>, int> banks_;
  struct Pool {
    constants::Spare spare;
    std::int64_t in_use = 0;
  };
  std::shared_ptr<Pool> pool_ = std::make_shared<Pool>();
  bool has_limits_ = true;
  std::int64_t entries_ = 0, constant_work_ = 0, taps_ = 0;
};

}  // namespace bipole::compiler
