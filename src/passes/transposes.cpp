#include "passes/transposes.h"

#include <fmt/format.h>

#include "graph/operations/builtin.h"
#include "runtime/gaussian.h"

namespace bipole::compiler {

using node::rule::Transposed;
using op::Function;

Value Transposes::summed_to(Value value, const Type& type) {
  for (const int axis : builder_.type_of(value).axes) {
    if (!has(type.axes, axis)) value = builder_.reduce(Function::kAdd, value, axis);
  }
  if (builder_.type_of(value).has_grid() && !type.has_grid())
    value = reduce_space(builder_, Function::kAdd, value, false);
  return Value::of_node(builder_.broadcast(value, type));
}

Value Transposes::regridded(const Value& value, const node::Regrid::Rule& rule, int grid, Border border) {
  return builder_.add(
      {node::Regrid{rule, border}, {.axes = builder_.type_of(value).axes, .grid = grid}, {value.node}});
}

int Transposes::extended(int grid, int margin) {
  const Grid own = graph_.space.grids[grid];
  return graph_.space.add({.width = own.width + 2 * margin,
                           .height = own.height + 2 * margin,
                           .spacing = own.spacing,
                           .border = Border::kZero});
}

Value Transposes::fixed_map(const std::string& name, const Type& type,
                            const std::function<double(int, int, int)>& value) {
  if (!graph_.variables.contains(name)) {
    const Shape shape = graph_.space.shape(type);
    Constant map;
    for (int line = 0; line < shape.features * shape.height; ++line) {
      for (int x = 0; x < shape.width; ++x)
        map.values.push_back(value(line / shape.height, x, line % shape.height));
    }
    graph_.variables[name] = {.type = type,
                              .origin = Variable::Origin::kArray,
                              .values = std::make_shared<const Constant>(std::move(map))};
  }
  return builder_.add({node::Read{name}, type});
}

Value Transposes::places(int grid, bool along_x) {
  return fixed_map(fmt::format("#{} of grid {}", along_x ? "columns" : "rows", grid), {.grid = grid},
                   [&](int /*plane*/, int x, int y) { return along_x ? x : y; });
}

Value Transposes::with_border(const Value& slope, int margin, Border border,
                              const std::function<Value(const Value&, Border)>& apply) {
  if (border == Border::kWrap || border == Border::kZero) return apply(slope, border);
  const int grid = builder_.type_of(slope).grid;
  const node::rule::Place place{-margin};
  return regridded(apply(regridded(slope, place, extended(grid, margin), Border::kZero), Border::kZero),
                   Transposed{place}, grid, border);
}

/// A view that does not broadcast takes each plane at most once.
Value Transposes::through_view(const Node& own, const Value& slope) {
  const Type source = type_of(own.inputs[0]);
  const std::vector<int>& planes = own.as<node::View>()->planes;
  if (joined(source.axes, own.type.axes) == own.type.axes &&
      planes == graph_.space.planes_in(own.type.axes, source.axes))
    return summed_to(slope, source);
  std::vector<int> back(graph_.space.planes(source.axes));
  Constant is_taken{.axes = source.axes, .values = std::vector<double>(back.size())};
  for (int plane = 0; plane < std::ssize(planes); ++plane) {
    back[planes[plane]] = plane;
    is_taken.values[planes[plane]] = 1;
  }
  const Value placed =
      builder_.add({node::View{back}, {.axes = source.axes, .grid = own.type.grid}, {slope.node}});
  return summed_to(
      back.size() == planes.size() ? placed : builder_.apply(Function::kKeepIf, placed, Value(is_taken)),
      source);
}

Value Transposes::through_extreme(const Node& own, const Value& slope) {
  const auto [function, axis] = *own.as<node::Reduce>();
  const Value source = builder_.scaled(Value::of_node(own.inputs[0]), function == Function::kMax ? 1 : -1);
  std::vector<Value> parts, labels;
  Constant indices{.axes = {axis}};
  for (int index = 0; index < graph_.space.length(axis); ++index) {
    parts.push_back(builder_.pick(source, axis, index));
    labels.emplace_back(indices.values.emplace_back(index));
  }
  return builder_.apply(
      Function::kKeepIf, slope,
      builder_.apply(Function::kEqual, label_of_largest(builder_, parts, labels), Value(indices)));
}

Value Transposes::through_regrid(const Node& own, const Value& slope) {
  using node::rule::Plain;
  const node::Regrid& regrid = *own.as<node::Regrid>();
  const Type source = type_of(own.inputs[0]);
  if (regrid.rule == node::Regrid::Rule(Plain::kSum)) return slope;
  if (regrid.rule == node::Regrid::Rule(Plain::kMean))
    return builder_.scaled(slope, 1 / static_cast<double>(graph_.space.shape({.grid = source.grid}).cells()));
  const auto turned = []<class Rule>(const Rule& rule) -> Transposed {
    if constexpr (std::is_same_v<Rule, Transposed>) {
      throw std::logic_error("a gradient has no gradient");
    } else {
      return {rule};
    }
  };
  return regridded(slope, std::visit(turned, regrid.rule), source.grid, regrid.border);
}

/// Only a border that repeats makes a blur differ from its transpose.
Value Transposes::through_blur(const Node& own, const Value& slope) {
  const auto [width, border, transfer] = *own.as<node::Blur>();
  if (border != Border::kRepeat) return builder_.add({own.operation, own.type, {slope.node}});
  if (Gaussian::choose(width.sigma, width.cut) != Gaussian::Method::kCoarse)
    return regridded(slope, Transposed{node::rule::Subsample{width, 1, 0}}, own.type.grid);
  const Grid fine = graph_.space.grids[own.type.grid];
  const node::rule::CoarseBlur down{width, fine.width, fine.height}, up{width, fine.width, fine.height, true};
  return regridded(regridded(slope, Transposed{up}, coarse_grid(graph_.space, down, fine, border)),
                   Transposed{down}, own.type.grid);
}

/// Cells that tie share the slope.
Value Transposes::through_peak(int number, const Value& slope) {
  using node::rule::Plain;
  const int input = graph_.nodes[number].inputs[0];
  const auto spread = [&](const Value& value) {
    return regridded(value, Transposed{Plain::kCollapse}, type_of(input).grid);
  };
  const Value is_peak =
      builder_.apply(Function::kEqual, Value::of_node(input), spread(Value::of_node(number)));
  const Value share =
      builder_.apply(Function::kDivide, slope, regridded(is_peak, Plain::kCollapse, type_of(number).grid));
  return builder_.apply(Function::kKeepIf, spread(share), is_peak);
}

Value Transposes::through_tiles(const Node& own, const Value& slope) {
  const int number = own.as<node::Correlate>()->kernel, grid = type_of(own.inputs[0]).grid;
  const std::shared_ptr<const Constant> kernel = graph_.kernels[number];
  const int side = kernel->reach.width();
  const Value pattern = fixed_map(fmt::format("#tiles {} on grid {}", number, grid),
                                  {.axes = kernel->axes, .grid = grid}, [&](int plane, int x, int y) {
                                    return side * side * kernel->plane(plane)[y % side * side + x % side];
                                  });
  return builder_.product(regridded(slope, Transposed{node::rule::Plain::kResize}, grid), pattern);
}

Value Transposes::through_correlation(const Node& own, const Value& slope) {
  node::Correlate back = *own.as<node::Correlate>();
  Constant turned = *graph_.kernels[back.kernel];
  if (turned.reach.is_tile) return through_tiles(own, slope);
  for (auto plane = turned.values.begin(); plane != turned.values.end(); plane += turned.cells())
    std::reverse(plane, plane + turned.cells());
  Reach& reach = turned.reach;
  std::swap(reach.left, reach.right);
  std::swap(reach.up, reach.down);
  const int margin = std::max({reach.left, reach.right, reach.up, reach.down});
  back.kernel = graph_.kernel_number(std::move(turned));

  const std::optional<node::Correlate::Sum> sum = back.sum;
  if (sum) back.sum = {.from = sum->rows, .rows = sum->from, .into = sum->from};
  const Axes axes = type_of(own.inputs[0]).axes;
  return with_border(
      sum ? builder_.renamed(slope, sum->into, sum->rows) : slope, margin, back.border,
      [&](const Value& value, Border border) {
        back.border = border;
        const int grid = builder_.type_of(value).grid;
        return summed_to(
            builder_.add({back, {.axes = sum ? axes : own.type.axes, .grid = grid}, {value.node}}),
            {.axes = axes, .grid = grid});
      });
}

Value Transposes::by_taps(int correlation, const Value& slope) {
  const Node own = graph_.nodes[correlation];
  const node::Correlate& filter = *own.as<node::Correlate>();
  const std::shared_ptr<const Constant> kernel = graph_.kernels[filter.kernel];
  const Reach& reach = kernel->reach;
  Space& space = graph_.space;
  // Place has one offset for both sides, so the taps are taken from a square.
  const int margin = std::max({reach.left, reach.right, reach.up, reach.down}), side = 2 * margin + 1;
  const Value wider = regridded(Value::of_node(own.inputs[0]), node::rule::Place{-margin},
                                extended(own.type.grid, margin), filter.border);
  const Axes all = joined(type_of(own.inputs[0]).axes, kernel->axes);
  const int first =
      builder_.broadcast(filter.sum ? builder_.renamed(slope, filter.sum->into, filter.sum->rows) : slope,
                         {.axes = all, .grid = own.type.grid});
  const int second = builder_.broadcast(wider, {.axes = all, .grid = builder_.type_of(wider).grid});
  const Type columns{.axes = {space.axis_of_planes(space.planes(all) * side * side)},
                     .grid = space.add({.width = space.grids[own.type.grid].width, .spacing = 0})};
  const Value sums = reduce_space(builder_, Function::kAdd,
                                  builder_.add({node::Overlap{side, side}, columns, {first, second}}), false);

  const Type taps{.axes = {space.axis_of_planes(static_cast<int>(kernel->values.size()))},
                  .grid = kSpaceless};
  Axes others = all;
  for (const int axis : kernel->axes) others = without(others, axis);
  Value total(0.0);
  for (const int other : space.planes_in(others, all)) {
    std::vector<int> planes;
    for (const int plane : space.planes_in(kernel->axes, all)) {
      for (int cell = 0; cell < kernel->cells(); ++cell)
        planes.push_back(((other + plane) * side + cell / reach.width() + margin - reach.up) * side +
                         cell % reach.width() + margin - reach.left);
    }
    total = builder_.sum(total, builder_.add({node::View{planes}, taps, {sums.node}}));
  }
  return total;
}

Value Transposes::through_shift(const Node& own, int side, const Value& slope) {
  const node::Shift& shift = *own.as<node::Shift>();
  const Type source = type_of(own.inputs[0]);
  if (!shift.moves.empty()) {
    node::Shift back = shift;
    const Grid grid = graph_.space.grids[source.grid];
    double farthest = 0;
    for (double& move : back.moves) {
      // Beyond the whole frame, a border that repeats gives the same.
      if (shift.border == Border::kRepeat)
        move = std::clamp<double>(move, -grid.width - grid.height, grid.width + grid.height);
      farthest = std::max(farthest, std::abs(move = -move));
    }
    return with_border(slope, static_cast<int>(std::ceil(farthest)), shift.border,
                       [&](const Value& value, Border border) {
                         back.border = border;
                         const Type type = builder_.type_of(value);
                         return summed_to(builder_.add({back, type, {value.node}}),
                                          {.axes = source.axes, .grid = type.grid});
                       });
  }
  std::array<Value, 2> place{Value::of_node(own.inputs[1]), Value::of_node(own.inputs[2])};
  for (int i = 0; i < 2 && !shift.is_absolute; ++i)
    place[i] = builder_.difference(places(own.type.grid, i == 0), place[i]);
  if (side == 0)
    return builder_.add({node::Scatter{shift.border},
                         {.axes = own.type.axes, .grid = source.grid},
                         {slope.node, place[0].node, place[1].node}});
  const auto at_corner = [&](double further) {
    std::array<Value, 2> corner = place;
    corner[side - 1] = builder_.sum(builder_.apply(Function::kFloor, place[side - 1]), Value(further));
    return builder_.add({node::Shift{.border = shift.border, .is_absolute = true},
                         own.type,
                         {own.inputs[0], corner[0].node, corner[1].node}});
  };
  return builder_.scaled(builder_.product(slope, builder_.difference(at_corner(1), at_corner(0))),
                         shift.is_absolute ? 1 : -1);
}

Value Transposes::by_input(int number, int side, const Value& slope) {
  const Node own = graph_.nodes[number];
  Value back = slope;
  if (const auto* map = own.as<node::Map>()) {
    std::vector<Value> operands(own.inputs.size());
    std::ranges::transform(own.inputs, operands.begin(), Value::of_node);
    back = builder_.chain(map->function, operands, Value::of_node(number), side, slope).value_or(slope);
  }
  if (own.is<node::View>()) back = through_view(own, slope);
  if (const auto* stack = own.as<node::Stack>()) back = builder_.pick(slope, stack->axis, side);
  if (own.is<node::Reduce>() && own.as<node::Reduce>()->function != Function::kAdd)
    back = through_extreme(own, slope);
  if (const auto* mix = own.as<node::Mix>()) {
    const std::size_t rows = graph_.space.length(mix->into), columns = graph_.space.length(mix->from);
    std::vector<double> weights(mix->weights.size());
    for (std::size_t i = 0; i < weights.size(); ++i)
      weights[i % columns * rows + i / columns] = mix->weights[i].value;
    back = builder_.mix(slope, mix->into, mix->from, weights);
  }
  if (own.is<node::Regrid>()) back = through_regrid(own, slope);
  if (own.is<node::Blur>()) back = through_blur(own, slope);
  if (own.is<node::Peak>()) back = through_peak(number, slope);
  if (own.is<node::Correlate>()) back = through_correlation(own, slope);
  if (own.is<node::Shift>()) back = through_shift(own, side, slope);
  return summed_to(back, type_of(own.inputs[side]));
}

}  // namespace bipole::compiler
