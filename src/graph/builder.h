#pragma once

#include <unordered_map>

#include "bipole/error.h"
#include "graph/graph.h"

namespace bipole::compiler {

class Value;
/// A constant's derivatives, in float64, by the numbers that are free.
using Slopes = std::map<Formulas::Input, Value>;

/// What an expression stands for: a node, a constant or a text. A constant that follows from a varied
/// parameter has a node too. Only a Builder can read a constant, since that fixes such parameters.
class Value {
 public:
  Value() = default;
  explicit Value(double number) : Value(Constant{.values = {number}}) {}
  explicit Value(Constant constant) : constant_(std::make_shared<const Constant>(std::move(constant))) {}
  explicit Value(std::string words) : text(std::move(words)) {}
  static Value of_node(int number) {
    Value value;
    value.node = number;
    return value;
  }

  bool is_constant() const { return constant_ != nullptr; }
  bool is_kernel() const { return is_constant() && constant_->is_kernel; }
  bool is_activity() const { return node >= 0 && !is_constant(); }
  /// One number, which no varied parameter can change.
  bool is(double number) const {
    return node < 0 && !slopes && is_constant() && constant_->is_number() && constant_->values[0] == number;
  }

  Value with(const Dimension& another) const {
    Value same = *this;
    same.dimension = another;
    return same;
  }

  /// The same, as if no parameter were free.
  Value held() const {
    Value same = *this;
    same.slopes = nullptr;
    same.taps_of.clear();
    return same;
  }

  int node = -1;
  std::optional<std::string> text;
  std::shared_ptr<const Slopes> slopes;  ///< if it is a constant that follows from what is free
  std::string taps_of;                   ///< if it is a kernel whose taps are free
  Dimension dimension{};                 ///< only an Evaluator keeps track of it

 private:
  friend class Builder;
  std::shared_ptr<const Constant> constant_;
};

/// The number 0 goes with any.
inline Dimension common_dimension(const Value& first, const Value& second) {
  return first.is(0)    ? second.dimension
         : second.is(0) ? first.dimension
                        : common_dimension(first.dimension, second.dimension);
}

/// What is free has no gradient.
class NoGradient : public InputError {
 public:
  NoGradient(const std::string& name, const std::string& cause)
      : InputError("'" + name + "' has no gradient: " + cause), name_(name) {}

  /// The name, if `error` is one of these, or one with a file and a line added. Otherwise it is empty.
  static std::string name_in(const InputError& error) {
    if (const auto* own = dynamic_cast<const NoGradient*>(&error)) return own->name_;
    try {
      std::rethrow_if_nested(error);
    } catch (const InputError& cause) {
      return name_in(cause);
    }
    return "";
  }

 private:
  std::string name_;
};

/// Whether `function` has a derivative by that operand.
bool has_slope(op::Function function, int side);

/// A name may be read above its equation, so the equations are read again until their types stop growing.
enum class Typing {
  kUndecided,   ///< a value may yet gain axes and a grid
  kDefaulting,  ///< it may gain axes; if it needs a grid and has none, it gets the input's
  kFinal,
};

/// Adds nodes to a graph as they are asked for, with their types. Equal nodes are made once, and arithmetic
/// on constants alone is done in float64. Errors are InputErrors.
class Builder {
 public:
  explicit Builder(Graph& graph, Typing typing = Typing::kFinal) : graph_(graph), typing_(typing) {}

  Graph& graph() { return graph_; }
  Space& space() { return graph_.space; }
  const Node& node(int number) const { return graph_.nodes[number]; }
  bool is_final() const { return typing_ == Typing::kFinal; }
  /// Whether a value that needs a grid, and has none, is now to get the input's.
  bool may_default();
  bool has_put_off_a_default() const { return has_put_off_a_default_; }
  Type type_of(const Value& value) const;
  /// False only while the value may yet gain the axis.
  bool require_axis(const Value& value, int axis) const;
  /// For passes and checks, which grow in step with a model that has kept within the limits.
  void lift_limits() { has_limits_ = false; }

  /// Counts the constant against the limits.
  Value known(Constant constant);
  /// A constant that may change while the model runs.
  Value parameter(const std::string& key, const Constant& constant);
  /// Gives each of its numbers a slope of 1 by `key`, from this index on.
  Value as_free(const Value& constant, const std::string& key, int first_index = 0) const;
  /// `value` was made from the numbers of `constant`. `change` gives its derivative from one of that's
  /// slopes.
  Value with_slopes(Value value, const Value& constant, const std::function<Value(const Value&)>& change);
  /// The varied parameters that it follows from can no longer change. Throws NoGradient if one is free.
  const std::shared_ptr<const Constant>& constant(const Value& value);
  /// These throw, naming `what`, unless the value is one number that is known before the model runs.
  double number(const Value& value, const std::string& what);
  int whole(const Value& value, const std::string& what, int low, int high);
  /// Whether all of a constant is other than 0. If it varies, it becomes a Requirement.
  bool holds(const Value& test, const std::string& message = "");

  Value add(Node node);
  Value zero(const Type& type);
  /// Gives the noise within the shape of the whole value, or `wanted` if the two can be joined.
  Value with_shaped_noise(const Value& value, const Type& wanted = {});
  Value as_midpoint(const Value& state);
  /// As a node, with this type.
  int broadcast(const Value& value, const Type& type);

  Value apply(op::Function function, const Value& value);
  Value apply(op::Function function, const Value& first, const Value& second);
  Value scaled(const Value& value, double factor) {
    return apply(op::Function::kMultiply, value, Value(factor));
  }
  Value sum(const Value& first, const Value& second) { return apply(op::Function::kAdd, first, second); }
  Value product(const Value& first, const Value& second) {
    return apply(op::Function::kMultiply, first, second);
  }
  Value difference(const Value& first, const Value& second) { return sum(first, scaled(second, -1)); }
  Value power(const Value& base, const Value& exponent);
  /// `factor` times the derivative of `result`, which is `function` of the operands, by one of them. There is
  /// none by the arguments of a test or of `floor`.
  std::optional<Value> chain(op::Function function, const std::vector<Value>& operands, const Value& result,
                             int side, const Value& factor);
  Value where(const Value& test, const Value& chosen, const Value& otherwise);

  Value pick(const Value& value, int axis, int index);
  /// One of the results of a node, from 0.
  Value result(const Value& value, int index);
  Value stack(const std::vector<Value>& parts, int axis, bool is_unrolled = false);
  Value reduce(op::Function function, const Value& value, int axis);
  /// Replaces the axis `from` by `into`. `weights` has a row for each index of `into`.
  Value mix(const Value& value, int from, int into, const std::vector<double>& weights);
  /// All the axes of `value` become one.
  Value merge(const Value& value, int into);
  /// With the axis `from` called `to`.
  Value renamed(const Value& value, int from, int to);
  /// The planes of `value` lie as if its axes were `order`.
  Value reordered(const Value& value, const Axes& order);

 private:
  int node_of(const Value& value);
  Value view(int source, const Type& type, std::vector<int> planes);
  int with_noise_as(int number, const Type& type, std::map<int, int>& done);
  /// `constant` is computed from the `operands`. If one of them varies, `make` adds the same as nodes.
  template <class Make>
  Value computed(Constant constant, const std::vector<Value>& operands, const Make& make);
  // In slopes.cpp. These add the slopes to a constant that has been computed from the operands.
  Value after_function(Value result, op::Function function, const std::vector<Value>& operands);
  Value after_linear(Value result, const std::vector<Value>& operands,
                     const std::function<Value(const std::vector<Value>&)>& map);
  static Value plain(const Value& constant);

  Graph& graph_;
  Typing typing_;
  std::unordered_multimap<std::size_t, int> numbers_;  // of the nodes, by their hash
  std::set<int> fixed_;                                // the nodes whose parameters have been fixed
  struct Pool {
    constants::Spare spare;
    std::int64_t in_use = 0;
  };
  std::shared_ptr<Pool> pool_ = std::make_shared<Pool>();
  bool has_limits_ = true, has_put_off_a_default_ = false;
  std::int64_t entries_ = 0, constant_work_ = 0;
};

}  // namespace bipole::compiler
