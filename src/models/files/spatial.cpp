#include "models/files/spatial.h"

#include <cmath>

#include "engine/fourier.h"
#include "models/checks.h"
#include "models/files/mistake.h"

namespace bipole::files::spatial {
namespace {

using Kind = Node::Kind;
using Regrid = Node::Regrid;
using op::Function;

/// A value with y and x. While types are undecided it may have none; then `grid` is a stand-in.
struct Plane {
  Value value;
  Type type;
  Grid grid;
};

Plane on_grid(Builder& builder, const Value& value) {
  const Value whole = builder.closed(value);
  Type type = builder.type_of(whole);
  if (!type.has_grid() && builder.typing() != Typing::kUndecided) type.grid = kInputGrid;
  return {.value = {.node = builder.spread(whole, type)},
          .type = type,
          .grid = type.has_grid() ? builder.space().grids[type.grid] : Grid()};
}

/// Adds a node that is linear in `in`, and lies on `grid`.
Value linear(Builder& builder, const Plane& in, Node node, const Grid& grid) {
  node.type = {.axes = joined(node.type.axes, in.type.axes),
               .grid = in.type.has_grid() ? builder.space().add(grid) : kAnywhere};
  if (!in.type.has_grid() || builder.is_all(in.value, 0)) return builder.zero(node.type);
  node.inputs = {in.value.node};
  return builder.add(node);
}

Value place(Builder& builder, const Value& value, const Grid& grid, int offset, Border border) {
  return linear(builder, on_grid(builder, value),
                {.kind = Kind::kRegrid, .regrid = Regrid::kPlace, .border = border, .count = offset}, grid);
}

Grid coarser(const Grid& grid, int factor) {
  if (factor == 1) return grid;
  return {.width = divide_up(grid.width, factor),
          .height = divide_up(grid.height, factor),
          .spacing = grid.spacing * factor,
          .border = grid.border};
}

Value onto(Builder& builder, const Plane& in, const Plane& like, const Node& node) {
  if (!like.type.has_grid() || !in.type.has_grid())
    return builder.zero({.axes = in.type.axes, .grid = like.type.grid});
  return in.type.grid == like.type.grid ? in.value : linear(builder, in, node, like.grid);
}

}  // namespace

Value blur(Builder& builder, const Value& value, const Value& sigma, double cut) {
  const Plane in = on_grid(builder, value);
  if (!sigma.constant->axes.empty()) {
    const int axis = sigma.constant->axes.front();
    std::vector<Value> parts;
    for (int index = 0; index < builder.space().length(axis); ++index) {
      const Value part = has(in.type.axes, axis) ? builder.pick(in.value, axis, index) : in.value;
      parts.push_back(blur(builder, part, builder.pick(sigma, axis, index), cut));
    }
    return builder.stack(parts, axis, true);
  }
  const double width = sigma.constant->values[0];
  check_sigma(width);
  if (width == 0) return in.value;
  return linear(builder, in, {.kind = Kind::kBlur, .border = in.grid.border, .numbers = {width, cut}},
                in.grid);
}

Value correlate(Builder& builder, const Value& value, const Value& kernel) {
  if (!kernel.constant || !kernel.constant->is_kernel)
    throw InputError("the second argument of correlate must be one of [kernels], with x and y");
  Plane in = on_grid(builder, value);
  const Axes axes = joined(in.type.axes, kernel.constant->axes);
  if (builder.typing() != Typing::kFinal) return builder.zero({.axes = axes, .grid = in.type.grid});

  // A bank takes its input's axes to be the first of the result's, and its own to be the last.
  const auto after_input =
      in.type.axes.empty() ? axes.begin() : std::ranges::find(axes, in.type.axes.back()) + 1;
  const auto first_of_kernel =
      kernel.constant->axes.empty() ? axes.end() : std::ranges::find(axes, kernel.constant->axes.front());
  in = on_grid(builder, {.node = builder.spread(
                             in.value, {.axes = {axes.begin(), after_input}, .grid = in.type.grid})});
  const int bank = builder.bank_of(kernel.constant, {first_of_kernel, axes.end()});
  Node node{.kind = Kind::kCorrelate, .type = {.axes = axes}, .border = in.grid.border, .count = bank};

  const std::optional<Shape> padded =
      FilterBank::padded(builder.bank(bank), builder.space().shape(in.type), in.grid.border);
  if (!padded) return linear(builder, in, node, in.grid);
  const int reach = design::reach_of(builder.bank(bank));
  const Grid ring{
      .width = padded->width, .height = padded->height, .spacing = in.grid.spacing, .border = Border::kWrap};
  node.border = Border::kWrap;
  const Value filtered =
      linear(builder, on_grid(builder, place(builder, in.value, ring, -reach, in.grid.border)), node, ring);
  return place(builder, filtered, in.grid, reach, Border::kZero);
}

Value shift(Builder& builder, const Value& value, const Value& dx, const Value& dy) {
  const std::array parts{builder.closed(value), builder.closed(dx), builder.closed(dy)};
  Type type;
  for (const Value& part : parts) type = builder.space().join(type, builder.type_of(part));
  const Plane out = on_grid(builder, builder.zero(type));
  if (!out.type.has_grid()) return out.value;
  Node node{.kind = Kind::kShift, .type = out.type, .border = out.grid.border};
  for (const Value& part : parts) {
    // One plane can serve all.
    const Axes axes = builder.type_of(part).axes.empty() ? Axes() : type.axes;
    node.inputs.push_back(builder.spread(part, {.axes = axes, .grid = out.type.grid}));
  }
  return builder.add(node);
}

Value reduce(Builder& builder, Function function, const Value& value, bool as_mean) {
  if (value.constant && value.constant->is_kernel) {
    const Value total = constant_value(constants::fold_space(function, *value.constant));
    return as_mean ? builder.scaled(total, 1.0 / value.constant->cells()) : total;
  }
  if (function == Function::kMin)
    return builder.scaled(reduce(builder, Function::kMax, builder.scaled(value, -1), false), -1);
  if (builder.type_of(value).grid == kSpaceless && builder.typing() == Typing::kFinal)
    throw InputError("the value has no y and x any more");
  const Plane in = on_grid(builder, value);
  const Type type{.axes = in.type.axes, .grid = kSpaceless};
  if (!in.type.has_grid()) return builder.zero(type);
  if (function == Function::kAdd)
    return builder.add({.kind = Kind::kRegrid,
                        .type = type,
                        .inputs = {in.value.node},
                        .regrid = as_mean ? Regrid::kMean : Regrid::kSum});
  const Type row{.axes = type.axes, .grid = builder.space().add({.width = in.grid.width, .spacing = 0})};
  const Value columns = builder.add({.kind = Kind::kPeak, .type = row, .inputs = {in.value.node}});
  return builder.add({.kind = Kind::kPeak, .type = type, .inputs = {columns.node}});
}

Value shrink(Builder& builder, const Value& value, int factor) {
  const Plane in = on_grid(builder, value);
  if (factor == 1) return in.value;
  return linear(builder, in, {.kind = Kind::kRegrid, .regrid = Regrid::kResize}, coarser(in.grid, factor));
}

Value resize(Builder& builder, const Value& value, const Value& like) {
  const Plane in = on_grid(builder, value), model = on_grid(builder, like);
  const bool decided = in.type.has_grid() && model.type.has_grid();
  if (decided && (in.grid.inner == model.type.grid || model.grid.inner == in.type.grid))
    throw InputError("one of the two grids extends the other; use crop or extend");
  return onto(builder, in, model, {.kind = Kind::kRegrid, .regrid = Regrid::kResize});
}

Value subsample(Builder& builder, const Value& value, int factor, double sigma) {
  check_sigma(sigma);
  const Plane in = on_grid(builder, value);
  if (factor == 1 && sigma == 0) return in.value;
  const Node node{.kind = Kind::kRegrid,
                  .regrid = Regrid::kSubsample,
                  .border = in.grid.border,
                  .numbers = {sigma},
                  .count = factor};
  return linear(builder, in, node, coarser(in.grid, factor));
}

Value interpolate(Builder& builder, const Value& value, const Value& like) {
  const Plane in = on_grid(builder, value), model = on_grid(builder, like);
  const auto factor =
      static_cast<int>(std::clamp(std::round(in.grid.spacing / model.grid.spacing), 1.0, 1e6));
  if (in.type.has_grid() && model.type.has_grid() && coarser(model.grid, factor) != in.grid)
    throw InputError(
        "interpolate undoes subsample, but the value's grid is not a subsample of the other; use resize");
  return onto(
      builder, in, model,
      {.kind = Kind::kRegrid, .regrid = Regrid::kInterpolate, .border = in.grid.border, .count = factor});
}

Value extend(Builder& builder, const Value& value, const Margin& margin) {
  const Plane in = on_grid(builder, value);
  const auto side = [&](int size) {
    return margin.multiple * smooth_size(divide_up(size + 2 * margin.cells, margin.multiple));
  };
  const Grid grid{.width = side(in.grid.width),
                  .height = side(in.grid.height),
                  .spacing = in.grid.spacing,
                  .border = Border::kWrap,
                  .inner = in.type.grid,
                  .margin = margin.cells};
  if (!margin.mirror) return place(builder, in.value, grid, -margin.cells, Border::kZero);
  return linear(builder, in, {.kind = Kind::kRegrid, .regrid = Regrid::kMirrorRing, .count = margin.cells},
                grid);
}

Value crop(Builder& builder, const Value& value) {
  const Type type = builder.type_of(value);
  const Grid grid = type.has_grid() ? builder.space().grids[type.grid] : Grid();
  if (grid.inner < kInputGrid) return value;
  return place(builder, value, Grid(builder.space().grids[grid.inner]), grid.margin, Border::kZero);
}

}  // namespace bipole::files::spatial
