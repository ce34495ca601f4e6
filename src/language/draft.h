// A circuit is a model file that is being written, an equation at a time.
#pragma once

#include <map>

#include "bipole/circuit.h"
#include "language/description.h"

namespace bipole {

/// Short ways to build syntax.
namespace syntax {

using compiler::Expression;

inline Expression number(double value) { return {.number = value}; }
inline Expression name(std::string word) {
  return {.kind = Expression::Kind::kName, .word = std::move(word)};
}
inline Expression text(std::string words) {
  return {.kind = Expression::Kind::kText, .word = std::move(words)};
}
/// Of a function or an operator.
inline Expression call(std::string function, std::vector<Expression> arguments) {
  return {.kind = Expression::Kind::kCall, .word = std::move(function), .arguments = std::move(arguments)};
}
inline Expression labelled(std::string label, Expression argument) {
  argument.label = std::move(label);
  return argument;
}
inline compiler::Script formula(Expression value) {
  compiler::Script script;
  script.append({.target = "", .value = std::move(value)});
  return script;
}

}  // namespace syntax

struct Circuit::Node {
  enum class Kind { kEquation, kNumber, kArithmetic };
  Kind kind = Kind::kEquation;
  int features = 1;
  double spacing = 1;  ///< 0 for arithmetic on numbers alone
  double number = 0;
  std::string word{};  ///< a function or an operator
  std::vector<std::shared_ptr<const Node>> operands{};
  int depth = 0;
};

struct Circuit::Draft {
  using Pointer = std::shared_ptr<const Node>;
  struct Area {
    std::string name, feedback;
    int features;
  };

  /// With the functions that the equations of areas and bipoles call.
  explicit Draft(Border border);
  /// Goes on from a file. Throws InputError if that has what a circuit cannot hold.
  explicit Draft(const compiler::Description& description);

  /// Writes the equation of a new layer. Its name is made up unless one is given.
  Pointer add(compiler::Expression value, int features, double spacing, std::string name = "");
  /// Writes the arithmetic that has no equation yet. Throws if the layer is not this circuit's.
  compiler::Expression name_of(const Pointer& layer);
  /// A formula for the layer in which even a single feature has an axis.
  compiler::Expression with_axis(const Pointer& layer);
  /// Declares the axis of so many features. A matrix needs a second one, for its rows.
  std::string axis(int features, bool for_rows = false);
  /// Returns the name that it gives the kernel.
  std::string add_kernel(compiler::KernelDefinition kernel);
  void add_output(const std::string& name, const Pointer& layer);

  /// Throws InputError if the circuit cannot run as it is.
  compiler::Description finished(const Parameters& parameters) const;

  compiler::Description file;
  Pointer input = std::make_shared<const Node>();
  std::map<Pointer, std::string> names{{input, "input"}};
  std::map<std::string, Pointer> outputs;
  std::vector<Area> areas;

 private:
  std::string fresh_name(const char* stem);
  std::set<std::string> taken_;
};

inline constexpr const char* kAttentionName = "attention";
inline constexpr const char* kFeatureLabel = "feature";
inline constexpr std::string_view kAreaPrefix = "Area_", kStatePrefix = "State_";

}  // namespace bipole
