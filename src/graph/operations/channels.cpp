// Functions across an axis of channels, and reductions.
#include "graph/operations/builtin.h"
#include "language/checks.h"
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
    const bool is_a_side = (argument.word == "x" || argument.word == "y") &&
                           defined(call.builder.space().axes, argument.word) == nullptr;
    if (is_a_side) {
      value = reduce_side(call.builder, function, value, argument.word == "x", as_mean);
      continue;
    }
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
  for (int index = 1; index < std::ssize(call.plain); ++index) {
    const Value next = call[index];
    value = call.builder.apply(kFunction, value, next).with(common_dimension(value, next));
  }
  call.dimension.reset();
  return value;
}

/// The axis's own value, and not its index.
template <int kSign>
Value place_of_extreme(const Call& call) {
  Builder& builder = call.builder;
  Value value = builder.scaled(builder.with_shaped_noise(call[0]), kSign);
  const Expression& over = call.need("over");
  const int axis = call.axis(over);
  const Value labels = call.evaluator.evaluate(
      {.kind = Expression::Kind::kName, .line = over.line, .word = builder.space().axes[axis].name});
  call.dimension = labels.dimension;
  if (!builder.require_axis(value, axis)) return value;
  std::vector<Value> parts, own_labels;
  for (int index = 0; index < builder.space().length(axis); ++index) {
    parts.push_back(builder.pick(value, axis, index));
    own_labels.push_back(builder.pick(labels, axis, index));
  }
  return label_of_largest(builder, parts, own_labels);
}

Value mix(const Call& call) {
  const Value value = call[0];
  const Value matrix = call[1];
  const auto [from, rows, into] = summed_axes(call, matrix);
  if (matrix.is_kernel()) throw InputError("the weights have x and y; use correlate(a, weights, over=)");
  if (!call.builder.require_axis(value, from)) return pending_sum(call, value, into);
  // Each free number would take a mix of its own. Of many, one product gives all the derivatives.
  const Axes rest = without(call.builder.type_of(value).axes, from);
  if (matrix.slopes && std::ssize(*matrix.slopes) > call.builder.space().length(from) && matrix.node >= 0 &&
      value.is_activity() && !has(rest, rows) && !has(rest, into)) {
    const Value products = call.builder.product(call.builder.with_shaped_noise(value), matrix);
    return call.builder.renamed(call.builder.reduce(Function::kAdd, products, from), rows, into);
  }
  const std::vector<int> planes =
      call.builder.space().planes_in({rows, from}, call.builder.type_of(matrix).axes);
  return mix_with_slopes(
      call.builder, value, {from, rows, into}, matrix,
      [&](const Value& weights) {
        return constants::gather(*call.builder.constant(weights.held()), {}, planes).values;
      },
      [&](const Value& slope) {
        return constants::gather(*call.builder.constant(slope), {}, planes).values;
      });
}

Value stack(const Call& call) {
  const int axis = call.axis(call.need("over")), length = call.builder.space().length(axis);
  if (std::ssize(call.plain) != length)
    throw InputError(fmt::format("stack needs {} values for this axis, not {}", length, call.plain.size()));
  std::vector<Value> parts(length);
  for (int index = 0; index < length; ++index) {
    parts[index] = call[index];
    if (index > 0)
      call.dimension =
          common_dimension(parts[index - 1].with(call.dimension.value_or(Dimension())), parts[index]);
  }
  return call.builder.stack(parts, axis);
}

Value each(const Call& call) {
  const int axis = call.axis(call.need("over"));
  std::vector<Value> parts(call.builder.space().length(axis));
  for (int index = 0; index < std::ssize(parts); ++index)
    parts[index] = call.evaluator.evaluate_at(*call.plain[0], axis, index);
  return call.builder.stack(parts, axis, true).with(parts.front().dimension);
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
  check_within("the length of a mix", space.length(from), 1, kLongestMix);
  const int rows = without(axes, from).front();
  const int into = call.find("into") != nullptr ? call.axis(*call.find("into")) : rows;
  if (space.length(into) != space.length(rows))
    throw InputError(
        fmt::format("the axes '{}' and '{}' differ in size", space.axes[into].name, space.axes[rows].name));
  return {.from = from, .rows = rows, .into = into};
}

Value mix_with_slopes(Builder& builder, const Value& value, node::Correlate::Sum axes, const Value& source,
                      const Weights& weights, const Weights& slope_of_weights) {
  Value mixed = builder.mix(value, axes.from, axes.into, weights(source));
  if (!source.slopes) return mixed;
  if (!value.is_constant())
    return builder.with_slopes(mixed, source, [&](const Value& slope) {
      return builder.mix(value, axes.from, axes.into, slope_of_weights(slope));
    });
  // The weights' change is 0, with their slopes.
  const Value held = Value(*builder.constant(value.held()));
  const Value change = builder.with_slopes(
      builder.scaled(Value(*builder.constant(mixed.held())), 0), source,
      [&](const Value& slope) { return builder.mix(held, axes.from, axes.into, slope_of_weights(slope)); });
  return builder.sum(mixed, change);
}

Value pending_sum(const Call& call, const Value& value, int into) {
  const Type type = call.builder.type_of(call.builder.with_shaped_noise(value));
  return call.builder.zero({.axes = joined(type.axes, {into}), .grid = type.grid});
}

Value reduce_space(Builder& builder, Function function, const Value& value, bool as_mean) {
  if (value.is_kernel()) {
    const Constant& kernel = *builder.constant(value.taps_of.empty() ? value.held() : value);
    const Value number(constants::fold_space(function, kernel));
    const Value total = builder.with_slopes(number, value, [&](const Value& slope) {
      if (function == Function::kAdd) return reduce_space(builder, function, slope, false);
      const Value is_chosen = builder.apply(Function::kEqual, Value(kernel), number);
      return builder.apply(Function::kDivide,
                           reduce_space(builder, Function::kAdd, builder.product(slope, is_chosen), false),
                           reduce_space(builder, Function::kAdd, is_chosen, false));
    });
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

Value reduce_side(Builder& builder, Function function, const Value& value, bool along_x, bool as_mean) {
  if (value.is_kernel()) throw InputError("a kernel takes over=space, and not one of its sides");
  if (function == Function::kMin)
    return builder.scaled(reduce_side(builder, Function::kMax, builder.scaled(value, -1), along_x, false),
                          -1);
  const Plane in(builder, value);
  const int cells = along_x ? in.grid.width : in.grid.height;
  if (cells == 1) return in.value;
  Grid line = Grid::of(along_x ? in.grid.columns.blocks(cells) : in.grid.columns,
                       along_x ? in.grid.rows : in.grid.rows.blocks(cells), in.grid.border);
  line.spacing = in.grid.spacing;
  if (function == Function::kMax) return in.to(builder, node::Peak(), line);
  return builder.scaled(in.to(builder, node::Regrid{node::rule::Plain::kResize}, line), as_mean ? 1 : cells);
}

/// Neighbours meet in rounds, so the terms stay shallow, and rounding cannot leave the answer open.
Value label_of_largest(Builder& builder, std::vector<Value> parts, std::vector<Value> labels) {
  const Value shape = builder.scaled(builder.apply(Function::kEqual, parts[0], parts[0]), 0);
  for (std::size_t apart = 1; apart < parts.size(); apart *= 2) {
    for (std::size_t i = 0; i + apart < parts.size(); i += 2 * apart) {
      labels[i] = builder.where(builder.apply(Function::kLess, parts[i], parts[i + apart]), labels[i + apart],
                                labels[i]);
      parts[i] = builder.apply(Function::kMax, parts[i], parts[i + apart]);
    }
  }
  return builder.sum(labels[0], shape);
}

Program node::Peak::lower(Lowering& at) { return {op::Peak{.in = at.in[0], .out = at.out}}; }

Builtins channel_functions() {
  return {
      {"min", 1, kMostChannels, extreme<Function::kMin>, {"over"}},
      {"max", 1, kMostChannels, extreme<Function::kMax>, {"over"}},
      {"argmax", 1, 1, place_of_extreme<1>, {"over"}},
      {"argmin", 1, 1, place_of_extreme<-1>, {"over"}},
      {"sum", 1, 1, [](const Call& call) { return reduce(call, Function::kAdd, false); }, {"over"}},
      {"mean", 1, 1, [](const Call& call) { return reduce(call, Function::kAdd, true); }, {"over"}},
      {"mix", 2, 2, mix, {"over", "into"}},
      {"stack", 1, kMostChannels, stack, {"over"}},
      {"each", 1, 1, each, {"over"}},
      {"merge", 1, 1, merge, {"into"}},
  };
}

}  // namespace bipole::compiler
