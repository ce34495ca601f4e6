// Functions of single cells, and choices.
#include <numbers>

#include "graph/operations/builtin.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

using op::Function;

template <Function kFunction>
Value unary(const Call& call) {
  return call.builder.apply(kFunction, call[0]);
}

Value sigmoid(const Call& call) {
  Builder& builder = call.builder;
  const Value decay = builder.apply(Function::kExp, builder.scaled(call[0], -1));
  return builder.apply(Function::kDivide, Value(1.0), builder.sum(Value(1.0), decay));
}

Value angle(const Call& call) {
  const Value y = call[0];
  const Value x = call[1];
  return call.builder.apply(Function::kAtan2, y, x);
}

Value where(const Call& call) {
  const Value test = call[0];
  const Value chosen = call[1];
  const Value otherwise = call[2];
  if (chosen.text && otherwise.text)
    return call.builder.number(test, "the test between two texts") != 0 ? chosen : otherwise;
  return call.builder.where(test, chosen, otherwise);
}

Value choose(const Call& call) {
  const Value subject = call[0];
  if (!subject.text &&
      (!subject.is_constant() || subject.is_kernel() || !call.builder.type_of(subject).axes.empty()))
    throw InputError(
        "choose takes a parameter with choices, and then CHOICE=value for each; or a test of constants, with "
        "yes= and no=");
  const std::string choice = subject.text ? *subject.text : call.builder.holds(subject) ? "yes" : "no";
  for (const Expression& argument : call.whole.arguments) {
    if (argument.label.empty()) continue;
    if (!subject.text) require_one_of("argument of choose", argument.label, {"yes", "no"});
    if (subject.text && argument.label != "otherwise")
      call.evaluator.require_choice(*call.plain[0], argument.label);
    // A test may guard a branch against values that it cannot take.
    if (subject.text && call.evaluator.is_dry_run()) call.evaluator.evaluate(argument);  // for its mistakes
  }
  const bool is_other = call.find(choice) == nullptr && call.find("otherwise") != nullptr;
  return call.evaluator.evaluate(call.need(is_other ? "otherwise" : choice));
}

Value require(const Call& call) {
  Value test = call[0];
  const std::optional<std::string> message = call[1].text;
  if (!test.is_constant() || !message)
    throw InputError("require takes a test of parameters or kernels, and a message in quotes");
  if (!call.builder.holds(test, Mistake(call.whole.line, *message).what()) &&
      !call.evaluator.has_mock_values())
    throw InputError(*message);
  return test;
}

Value count(const Call& call) {
  return Value(static_cast<double>(call.evaluator.list(*call.plain[0]).size()));
}

Value item(const Call& call) {
  const Parameters::List list = call.evaluator.list(*call.plain[0]);
  const int index = call.builder.whole(call[1], "the index", 0, INT32_MAX);
  return Value(index < std::ssize(list) ? list[index] : 0);
}

}  // namespace

Builtins arithmetic_functions() {
  constexpr double kRadians = std::numbers::pi / 180;
  return {
      {"pos", 1, 1, unary<Function::kRectify>},
      {"abs", 1, 1, unary<Function::kAbs>},
      {"exp", 1, 1, unary<Function::kExp>},
      {"log", 1, 1, unary<Function::kLog>},
      {"sqrt", 1, 1, unary<Function::kSqrt>},
      {"tanh", 1, 1, unary<Function::kTanh>},
      {"sigmoid", 1, 1, sigmoid},
      {"sin", 1, 1, unary<Function::kSin>},
      {"cos", 1, 1, unary<Function::kCos>},
      {"floor", 1, 1, unary<Function::kFloor>},
      {"radians", 1, 1, [](const Call& call) { return call.builder.scaled(call[0], kRadians); }},
      {"degrees", 1, 1, [](const Call& call) { return call.builder.scaled(call[0], 1 / kRadians); }},
      {"atan2", 2, 2, angle},
      {"where", 3, 3, where},
      {"choose", 1, 1, choose, {"*"}},
      {"require", 2, 2, require},
      {"count", 1, 1, count},
      {"item", 2, 2, item},
  };
}

}  // namespace bipole::compiler
