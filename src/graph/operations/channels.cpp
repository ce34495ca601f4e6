// Functions across an axis of channels, and reductions.
#include "graph/operations/builtin.h"
#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

using op::Function;

Value reduce(const Call& call, Function function, bool as_mean) {
  call.need("over");
  Value value = call[0];
  for (const Expression& argument : call.whole.arguments) {
    if (argument.label.empty()) continue;
    const int axis = call.axis(argument, true);
    if (axis == Call::kSpace) {
      value = reduce_space(call.builder, function, value, as_mean);
    } else if (call.builder.require_axis(value, axis)) {
      value = call.builder.reduce(function, value, axis);
      if (as_mean)
        value = call.builder.apply(Function::kDivide, value, Value(1.0 * call.builder.space().length(axis)));
    }
  }
  return value;
}

template <Function kFunction>
Value extreme(const Call& call) {
  if (call.plain.size() == 1) return reduce(call, kFunction, false);
  if (call.find("over") != nullptr)
    throw InputError(call.whole.word + " takes several values, or one with over=");
  Value value = call[0];
  for (int index = 1; index < std::ssize(call.plain); ++index)
    value = call.builder.apply(kFunction, value, call[index]);
  return value;
}

Value mix(const Call& call) {
  const Value value = call[0];
  const Value matrix = call[1];
  const auto [from, rows, into] = summed_axes(call, matrix);
  if (matrix.is_kernel()) throw InputError("the weights have x and y; use correlate(a, weights, over=)");
  if (!call.builder.require_axis(value, from)) return pending_sum(call, value, into);
  const Constant& weights = *call.builder.constant(matrix);
  const std::vector<int> planes = call.builder.space().planes_in({rows, from}, weights.axes);
  return call.builder.mix(value, from, into, constants::gather(weights, {}, planes).values);
}

Value stack(const Call& call) {
  const int axis = call.axis(call.need("over")), length = call.builder.space().length(axis);
  if (std::ssize(call.plain) != length)
    throw InputError(fmt::format("stack needs {} values for this axis, not {}", length, call.plain.size()));
  std::vector<Value> parts(length);
  for (int index = 0; index < length; ++index) parts[index] = call[index];
  return call.builder.stack(parts, axis);
}

Value each(const Call& call) {
  const int axis = call.axis(call.need("over"));
  std::vector<Value> parts(call.builder.space().length(axis));
  for (int index = 0; index < std::ssize(parts); ++index)
    parts[index] = call.evaluator.evaluate_at(*call.plain[0], axis, index);
  return call.builder.stack(parts, axis, true);
}

Value merge(const Call& call) { return call.builder.merge(call[0], call.axis(call.need("into"))); }

}  // namespace

node::Correlate::Sum summed_axes(const Call& call, const Value& weights) {
  const Space& space = call.builder.space();
  const int from = call.axis(call.need("over"));
  const Axes axes = weights.is_constant() ? call.builder.type_of(weights).axes : Axes();
  if (axes.size() != 2 || !has(axes, from))
    throw InputError(fmt::format("the weights must be a constant with the axis '{}' and one other",
                                 space.axes[from].name));
  const int rows = without(axes, from).front();
  const int into = call.find("into") != nullptr ? call.axis(*call.find("into")) : rows;
  if (space.length(into) != space.length(rows))
    throw InputError(
        fmt::format("the axes '{}' and '{}' differ in size", space.axes[into].name, space.axes[rows].name));
  return {.from = from, .rows = rows, .into = into};
}

Value pending_sum(const Call& call, const Value& value, int into) {
  const Type type = call.builder.type_of(call.builder.with_shaped_noise(value));
  return call.builder.zero({.axes = joined(type.axes, {into}), .grid = type.grid});
}

Value reduce_space(Builder& builder, Function function, const Value& value, bool as_mean) {
  if (value.is_kernel()) {
    const Constant& kernel = *builder.constant(value);
    const Value total(constants::fold_space(function, kernel));
    return as_mean ? builder.scaled(total, 1.0 / kernel.cells()) : total;
  }
  if (function == Function::kMin)
    return builder.scaled(reduce_space(builder, Function::kMax, builder.scaled(value, -1), false), -1);
  if (builder.type_of(value).grid == kSpaceless && builder.is_final())
    throw InputError("the value has no y and x any more");
  const Plane in(builder, value, true);
  const Type type{.axes = in.type.axes, .grid = kSpaceless};
  if (!in.type.has_grid()) return builder.zero(type);
  using node::rule::Plain;
  if (function == Function::kAdd)
    return builder.add({node::Regrid{as_mean ? Plain::kMean : Plain::kSum}, type, {in.value.node}});
  const Value columns = in.to(builder, node::Peak(), {.width = in.grid.width, .spacing = 0});
  return builder.add({node::Peak(), type, {columns.node}});
}

Program node::Peak::lower(Lowering& at) { return {op::Peak{.in = at.in[0], .out = at.out}}; }

Builtins channel_functions() {
  return {
      {"min", 1, kMostChannels, extreme<Function::kMin>, {"over"}},
      {"max", 1, kMostChannels, extreme<Function::kMax>, {"over"}},
      {"sum", 1, 1, [](const Call& call) { return reduce(call, Function::kAdd, false); }, {"over"}},
      {"mean", 1, 1, [](const Call& call) { return reduce(call, Function::kAdd, true); }, {"over"}},
      {"mix", 2, 2, mix, {"over", "into"}},
      {"stack", 1, kMostChannels, stack, {"over"}},
      {"each", 1, 1, each, {"over"}},
      {"merge", 1, 1, merge, {"into"}},
  };
}

}  // namespace bipole::compiler
