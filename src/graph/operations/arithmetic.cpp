// Functions of single cells, and choices.
#include <numbers>

#include "graph/operations/builtin.h"
#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

using op::Function;

template <Function kFunction>
Value unary(const Call& call) {
  return call.builder.apply(kFunction, call[0]);
}

/// The argument of a function whose result has no unit.
Value plain_argument(const Call& call, int index = 0) {
  Value value = call[index];
  call.dimension.reset();
  return value;
}

template <Function kFunction>
Value of_a_number(const Call& call) {
  return call.builder.apply(kFunction, plain_argument(call));
}

Value root(const Call& call) {
  const Value square = plain_argument(call);
  return call.builder.apply(Function::kSqrt, square).with(square.dimension.power(0.5));
}

Value in_radians(const Call& call) {
  const Value degrees = plain_argument(call);
  common_dimension(degrees.dimension, {.is_angle = true});
  return call.builder.scaled(degrees, std::numbers::pi / 180);
}

Value tangent(const Call& call) {
  const Value turn = call.builder.with_shaped_noise(plain_argument(call));
  return call.builder.apply(Function::kDivide, call.builder.apply(Function::kSin, turn),
                            call.builder.apply(Function::kCos, turn));
}

Value sign(const Call& call) {
  Builder& builder = call.builder;
  const Value value = plain_argument(call);
  return builder.difference(builder.apply(Function::kLess, Value(0.0), value),
                            builder.apply(Function::kLess, value, Value(0.0)));
}

/// Abramowitz & Stegun 7.1.26, within 1.5e-7.
Value error_function(const Call& call) {
  Builder& builder = call.builder;
  const Value value = plain_argument(call);
  const Value side =
      builder.sum(Value(1.0), builder.scaled(builder.apply(Function::kLess, value, Value(0.0)), -2));
  const Value t =
      builder.apply(Function::kDivide, Value(1.0),
                    builder.sum(Value(1.0), builder.scaled(builder.product(side, value), 0.3275911)));
  Value series(0.0);
  for (const double term : {1.061405429, -1.453152027, 1.421413741, -0.284496736, 0.254829592})
    series = builder.product(builder.sum(series, Value(term)), t);
  const Value bell =
      builder.apply(Function::kExp, builder.scaled(builder.apply(Function::kSquare, value), -1));
  return builder.product(side, builder.difference(Value(1.0), builder.product(series, bell)));
}

Value is_zero(const Call& call, int index) {
  return call.builder.apply(Function::kEqual, plain_argument(call, index), Value(0.0));
}

/// With `kIsOr`, the values are not all 0; otherwise none is.
template <bool kIsOr>
Value connective(const Call& call) {
  Builder& builder = call.builder;
  Value zeros = is_zero(call, 0);
  for (int index = 1; index < std::ssize(call.plain); ++index)
    zeros = builder.apply(kIsOr ? Function::kMin : Function::kMax, zeros, is_zero(call, index));
  return builder.difference(Value(1.0), zeros);
}

Value sigmoid(const Call& call) {
  Builder& builder = call.builder;
  const Value decay = builder.apply(Function::kExp, builder.scaled(plain_argument(call), -1));
  return builder.apply(Function::kDivide, Value(1.0), builder.sum(Value(1.0), decay));
}

Value angle(const Call& call) {
  const Value y = plain_argument(call);
  const Value x = call[1];
  return call.builder.apply(Function::kAtan2, y, x);
}

Value where(const Call& call) {
  const Value test = call[0];
  const Value chosen = call[1];
  const Value otherwise = call[2];
  call.dimension = common_dimension(chosen, otherwise);
  if (chosen.text && otherwise.text)
    return call.builder.number(test, "the test between two texts") != 0 ? chosen : otherwise;
  return call.builder.where(test, chosen, otherwise);
}

Value choose(const Call& call) {
  const Value subject = plain_argument(call);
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
  const Expression& list = *call.plain[0];
  const Context& context = call.evaluator.context();
  const ParameterDefinition* own =
      list.kind == Expression::Kind::kName ? defined(context.description.parameters, list.word) : nullptr;
  const int index = call.builder.whole(call[1], "the index", 0, INT32_MAX);
  // A list that runs along an axis may vary while the model runs.
  const bool is_named = list.kind == Expression::Kind::kName && context.parameters.has(list.word);
  if (!is_named || (own != nullptr && defined(call.builder.space().axes, own->axis) != nullptr)) {
    const Value all = call[0];
    const Axes axes = call.builder.type_of(all).axes;
    if (!all.is_constant() || all.is_kernel() || axes.size() != 1)
      throw InputError("this takes a parameter that is a list");
    return index < call.builder.space().length(axes[0]) ? call.builder.pick(all, axes[0], index) : Value(0.0);
  }
  const Parameters::List numbers = call.evaluator.list(list);
  Value number(index < std::ssize(numbers) ? numbers[index] : 0);
  if (index < std::ssize(numbers) && context.free.contains(list.word))
    number = call.builder.as_free(number, list.word, index);
  return call.evaluator.quantity(number, own != nullptr ? own->unit : "");
}

}  // namespace

Builtins arithmetic_functions() {
  return {
      {"pos", 1, 1, unary<Function::kRectify>},
      {"abs", 1, 1, unary<Function::kAbs>},
      {"exp", 1, 1, of_a_number<Function::kExp>},
      {"log", 1, 1, of_a_number<Function::kLog>},
      {"sqrt", 1, 1, root},
      {"tanh", 1, 1, of_a_number<Function::kTanh>},
      {"sigmoid", 1, 1, sigmoid},
      {"sin", 1, 1, of_a_number<Function::kSin>},
      {"cos", 1, 1, of_a_number<Function::kCos>},
      {"tan", 1, 1, tangent},
      {"erf", 1, 1, error_function},
      {"sign", 1, 1, sign},
      {"and", 2, kMostChannels, connective<false>},
      {"or", 2, kMostChannels, connective<true>},
      {"not", 1, 1, [](const Call& call) { return is_zero(call, 0); }},
      {"floor", 1, 1, unary<Function::kFloor>},
      {"radians", 1, 1, in_radians},
      {"degrees", 1, 1,
       [](const Call& call) { return call.builder.scaled(call[0], 1 / (std::numbers::pi / 180)); }},
      {"atan2", 2, 2, angle},
      {"where", 3, 3, where},
      {"choose", 1, 1, choose, {"*"}},
      {"require", 2, 2, require},
      {"count", 1, 1, count},
      {"item", 2, 2, item},
  };
}

}  // namespace bipole::compiler
