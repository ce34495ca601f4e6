#include "graph/operations/spatial.h"

#include <cmath>

#include "language/checks.h"
#include "language/mistake.h"
#include "runtime/connections.h"
#include "runtime/fourier.h"
#include "runtime/limits.h"
#include "runtime/separable.h"

namespace bipole::compiler::spatial {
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

Plane on_any_grid(Builder& builder, const Value& value) {
  const Value whole = builder.closed(value);
  Type type = builder.type_of(whole);
  if (!type.has_grid() && builder.typing() != Typing::kUndecided) type.grid = kInputGrid;
  return {
      .value = {.node = builder.spread(whole, type)}, .type = type, .grid = builder.space().grid_of(type)};
}

Plane on_grid(Builder& builder, const Value& value) {
  Plane plane = on_any_grid(builder, value);
  if (!plane.grid.row.empty())
    throw InputError(fmt::format("the value has a cell for each {}, and no y and x", plane.grid.row));
  return plane;
}

/// A blur and a change of grid are one matrix, unless the blur is so wide that it has a cheaper way.
bool is_short(double sigma, double cut) {
  constexpr double kLongestReach = 64;
  return sigma * cut <= kLongestReach;
}

/// Adds a node that is linear in `in`, and lies on `grid`.
Value linear(Builder& builder, const Plane& in, Node node, const Grid& grid) {
  node.type = {.axes = joined(node.type.axes, in.type.axes),
               .grid = in.type.has_grid() ? builder.space().add(grid) : kAnywhere};
  if (!in.type.has_grid() || builder.is_all(in.value, 0)) return builder.zero(node.type);
  node.inputs = {in.value.node};
  const Builder::Reading reading = builder.reading_of(in.value.node);
  const Node& source = builder.node(in.value.node);
  const bool reads_state = node.kind == Kind::kRegrid
                               ? reading.transfer != op::Transfer::kLinear
                               : node.kind == Kind::kBlur && reading.transfer == op::Transfer::kRectify;
  if (reads_state) {
    node.inputs = {reading.source};
    node.transfer = reading.transfer;
  } else if (node.kind == Kind::kRegrid && source.kind == Kind::kMap &&
             source.function == Function::kSquare) {
    node.inputs = source.inputs;
    node.transfer = op::Transfer::kSquare;
  }
  return builder.add(node);
}

Value place(Builder& builder, const Value& value, const Grid& grid, int offset, Border border) {
  return linear(builder, on_grid(builder, value),
                {.kind = Kind::kRegrid, .regrid = Regrid::kPlace, .border = border, .count = offset}, grid);
}

Grid tiles_of(const Grid& grid, int side) {
  if (grid.width < side || grid.height < side) {
    throw InputError(fmt::format("a tile needs frames of at least {0}x{0}; these are {1}x{2}", side,
                                 grid.width, grid.height));
  }
  return Grid::of(grid.columns.tiles(side), grid.rows.tiles(side), grid.border);
}

Value onto(Builder& builder, const Plane& in, const Plane& like, const Node& node) {
  if (!like.type.has_grid() || !in.type.has_grid())
    return builder.zero({.axes = in.type.axes, .grid = like.type.grid});
  return in.type.grid == like.type.grid ? in.value : linear(builder, in, node, like.grid);
}

}  // namespace

Value blur(Builder& builder, const Value& value, const Value& sigma, double cut, OwnBorder border) {
  const Plane in = on_grid(builder, value);
  if (!sigma.constant->axes.empty()) {
    const int axis = sigma.constant->axes.front();
    std::vector<Value> parts;
    for (int index = 0; index < builder.space().length(axis); ++index) {
      const Value part = has(in.type.axes, axis) ? builder.pick(in.value, axis, index) : in.value;
      parts.push_back(blur(builder, part, builder.pick(sigma, axis, index), cut, border));
    }
    return builder.stack(parts, axis, true);
  }
  const double width = sigma.constant->values[0];
  check_sigma(width);
  if (width == 0) return in.value;
  if (in.grid.border == border.value_or(in.grid.border) && is_short(width, cut)) {
    Node source = builder.node(in.value.node);
    if (source.kind == Kind::kRegrid && source.regrid == Regrid::kBilinear && source.numbers[2] == 0) {
      source.numbers = {source.numbers[0], source.numbers[1], width, cut};
      return builder.add(source);
    }
    // Only a change of grid can rectify and square.
    if (builder.reading_of(in.value.node).transfer == op::Transfer::kRectifiedSquare) {
      const Node same_grid{.kind = Kind::kRegrid,
                           .regrid = Regrid::kBilinear,
                           .border = in.grid.border,
                           .numbers = {width, cut, 0, cut}};
      return linear(builder, in, same_grid, in.grid);
    }
  }
  return linear(builder, in,
                {.kind = Kind::kBlur, .border = border.value_or(in.grid.border), .numbers = {width, cut}},
                in.grid);
}

Value correlate(Builder& builder, const Value& value, const Value& kernel, OwnBorder own_border) {
  Plane in = on_grid(builder, value);
  const Axes axes = joined(in.type.axes, kernel.constant->axes);
  const Reach& size = kernel.constant->reach;
  const bool is_tiled = size.is_tile && in.type.has_grid();
  const Grid grid = is_tiled ? tiles_of(in.grid, size.width()) : in.grid;
  if (builder.typing() != Typing::kFinal)
    return builder.zero({.axes = axes, .grid = is_tiled ? builder.space().add(grid) : in.type.grid});

  // A bank takes its input's axes to be the first of the result's, and its own to be the last.
  const auto after_input =
      in.type.axes.empty() ? axes.begin() : std::ranges::find(axes, in.type.axes.back()) + 1;
  const auto first_of_kernel =
      kernel.constant->axes.empty() ? axes.end() : std::ranges::find(axes, kernel.constant->axes.front());
  in = on_grid(builder, {.node = builder.spread(
                             in.value, {.axes = {axes.begin(), after_input}, .grid = in.type.grid})});
  const int bank = builder.bank_of(kernel.constant, {first_of_kernel, axes.end()});
  if (is_tiled) {
    return linear(builder, in,
                  {.kind = Kind::kFilterTiles, .type = {.axes = axes}, .count = bank, .stride = size.width()},
                  grid);
  }
  const Border border = own_border.value_or(grid.border);
  Node node{.kind = Kind::kCorrelate, .type = {.axes = axes}, .border = border, .count = bank};

  if (is_worth_separating(builder.bank(bank), border)) return linear(builder, in, node, grid);
  const std::optional<Shape> padded =
      FilterBank::padded(builder.bank(bank), builder.space().shape(in.type), border);
  if (!padded) return linear(builder, in, node, in.grid);
  const int reach = design::reach_of(builder.bank(bank));
  const Grid ring{
      .width = padded->width, .height = padded->height, .spacing = in.grid.spacing, .border = Border::kWrap};
  node.border = Border::kWrap;
  const Value filtered =
      linear(builder, on_grid(builder, place(builder, in.value, ring, -reach, border)), node, ring);
  return place(builder, filtered, in.grid, reach, Border::kZero);
}

Value connect(Builder& builder, const Value& value, const Value& kernel, const Connection& connection) {
  const Plane in = on_grid(builder, value);
  for (const int axis : {connection.rows, connection.into}) {
    if (axis != connection.from && has(in.type.axes, axis))
      throw InputError(fmt::format("the value has the axis '{}' already", builder.space().axes[axis].name));
  }
  const Type type{.axes = joined(without(in.type.axes, connection.from), {connection.into}),
                  .grid = in.type.grid};
  if (builder.typing() != Typing::kFinal || builder.is_all(in.value, 0)) return builder.zero(type);
  if (in.type.axes.size() == 1) {
    const Border border = connection.border.value_or(in.grid.border);
    const int bank = builder.bank_of(kernel.constant, {connection.from, connection.rows});
    if (can_connect(builder.bank(bank), border)) {
      return builder.add(
          {.kind = Kind::kConnect, .type = type, .inputs = {in.value.node}, .border = border, .count = bank});
    }
  }
  const Value sums =
      builder.fold(Function::kAdd, correlate(builder, in.value, kernel, connection.border), connection.from);
  std::vector<Value> parts(builder.space().length(connection.rows));
  for (int index = 0; index < std::ssize(parts); ++index)
    parts[index] = builder.pick(sums, connection.rows, index);
  return builder.stack(parts, connection.into, false);
}

Value shift(Builder& builder, const Value& value, const Value& dx, const Value& dy, OwnBorder border) {
  const std::array parts{builder.closed(value), builder.closed(dx), builder.closed(dy)};
  Type type;
  for (const Value& part : parts) type = builder.space().join(type, builder.type_of(part));
  const Plane out = on_grid(builder, builder.zero(type));
  if (!out.type.has_grid()) return out.value;
  Node node{.kind = Kind::kShift, .type = out.type, .border = border.value_or(out.grid.border)};
  if (dx.constant && dy.constant) {
    constexpr double kFarthest = 1 << 21;
    const std::vector<double> right = builder.node(builder.spread(dx, {.axes = type.axes})).numbers;
    const std::vector<double> down = builder.node(builder.spread(dy, {.axes = type.axes})).numbers;
    for (std::size_t plane = 0; plane < right.size(); ++plane) {
      for (const double move : {right[plane], down[plane]})
        node.numbers.push_back(std::clamp(move, -kFarthest, kFarthest));
    }
    if (builder.is_all(dx, 0) && builder.is_all(dy, 0)) return {.node = builder.spread(parts[0], out.type)};
    const Axes axes = builder.type_of(parts[0]).axes.empty() ? Axes() : type.axes;
    node.inputs = {builder.spread(parts[0], {.axes = axes, .grid = out.type.grid})};
    return builder.add(node);
  }
  for (const Value& part : parts) {
    // One plane can serve all.
    const Axes axes = builder.type_of(part).axes.empty() ? Axes() : type.axes;
    node.inputs.push_back(builder.spread(part, {.axes = axes, .grid = out.type.grid}));
  }
  return builder.add(node);
}

Value detect(Builder& builder, const Value& earlier, const Value& later, const Detection& detection) {
  using blocks::Detectors;
  Space& space = builder.space();
  for (const Value& part : {detection.vx, detection.vy}) {
    const auto is_slow = [](double speed) { return std::abs(speed) <= Detectors::kFastest; };
    if (!part.constant || part.constant->is_kernel || !std::ranges::all_of(part.constant->values, is_slow))
      throw InputError(fmt::format("the velocities must be constants from -{0} to {0}", Detectors::kFastest));
  }
  if (!(detection.sigma >= 0 && detection.sigma <= Detectors::kLargestSigma))
    throw InputError(
        fmt::format("sigma must be from 0 to {}, not {}", Detectors::kLargestSigma, detection.sigma));
  const Value first = builder.closed(earlier);
  const Value second = builder.closed(later);
  const Plane features =
      on_grid(builder, builder.zero(space.join(builder.type_of(first), builder.type_of(second))));
  const Type velocities = space.join(builder.type_of(detection.vx), builder.type_of(detection.vy));
  const Type type{.axes = velocities.axes, .grid = features.type.grid};
  if (!type.has_grid()) return builder.zero(type);
  const auto for_each_plane = [&](const Value& part) {
    return builder.node(builder.spread(part, velocities)).numbers;
  };
  return builder.add(
      {.kind = Kind::kBlock,
       .type = type,
       .inputs = {builder.spread(first, features.type), builder.spread(second, features.type)},
       .block = Detectors{.vx = for_each_plane(detection.vx),
                          .vy = for_each_plane(detection.vy),
                          .sigma = detection.sigma,
                          .opponency = detection.opponency,
                          .wraps = detection.border.value_or(features.grid.border) == Border::kWrap}});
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
  const Plane in = on_any_grid(builder, value);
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

Value shorter_side(Builder& builder, const Value& value) {
  const Grid grid = on_grid(builder, value).grid;
  return number_value(std::min(grid.width, grid.height));
}

Value shrink(Builder& builder, const Value& value, int factor) {
  const Plane in = on_grid(builder, value);
  if (factor == 1) return in.value;
  return linear(builder, in, {.kind = Kind::kRegrid, .regrid = Regrid::kResize},
                Grid::of(in.grid.columns.blocks(factor), in.grid.rows.blocks(factor), in.grid.border));
}

Value resize(Builder& builder, const Value& value, const Value& like) {
  const Plane in = on_grid(builder, value), model = on_grid(builder, like);
  const bool decided = in.type.has_grid() && model.type.has_grid();
  if (decided && (in.grid.inner == model.type.grid || model.grid.inner == in.type.grid))
    throw InputError("one of the two grids extends the other; use crop or extend");
  return onto(builder, in, model, {.kind = Kind::kRegrid, .regrid = Regrid::kResize});
}

Value regrid(Builder& builder, const Value& value, double spacing) {
  if (!(spacing >= 1 && spacing <= kLongestSide))
    throw InputError(fmt::format("the spacing must be from 1 to {}, not {}", kLongestSide, spacing));
  Plane in = on_grid(builder, value);
  if (in.grid.inner >= kInputGrid) throw InputError("the value is extended; crop it first");
  const Grid frame = builder.space().grids[kInputGrid];
  const auto axis_over = [&](int pixels) {
    const int cells = std::max(1, static_cast<int>(std::lround(pixels / spacing)));
    GridAxis axis = GridAxis::from_edge(cells, 1.0 * pixels / cells);
    axis.end = pixels - 0.5;
    return axis;
  };
  const Grid grid = Grid::of(axis_over(frame.width), axis_over(frame.height), frame.border);
  const Type type{.axes = in.type.axes, .grid = builder.space().add(grid)};
  if (!in.type.has_grid()) return builder.zero(type);
  if (in.type.grid == type.grid) return in.value;
  Node source = builder.node(in.value.node);
  const bool keeps_grid = source.kind == Kind::kRegrid && source.regrid == Regrid::kBilinear &&
                          source.numbers[2] == 0 && builder.node(source.inputs[0]).type == in.type;
  if (keeps_grid || (source.kind == Kind::kBlur && source.border == grid.border &&
                     is_short(source.numbers[0], source.numbers[1]))) {
    source.kind = Kind::kRegrid;
    source.regrid = Regrid::kBilinear;
    source.type = type;
    source.numbers = {source.numbers[0], source.numbers[1], 0, 0};
    return builder.add(source);
  }
  return linear(
      builder, in,
      {.kind = Kind::kRegrid, .regrid = Regrid::kBilinear, .border = grid.border, .numbers = {0, 0, 0, 0}},
      grid);
}

Value probe(Builder& builder, const Value& value, const Value& x, const Value& y, int side) {
  const Plane in = on_grid(builder, value);
  if (in.grid.inner >= kInputGrid) throw InputError("the value is extended; crop it first");
  if (const Axes axes = joined(x.constant->axes, y.constant->axes); !axes.empty()) {
    const int axis = axes.front();
    std::vector<Value> parts;
    for (int index = 0; index < builder.space().length(axis); ++index) {
      const auto part = [&](const Value& whole) {
        return has(builder.type_of(whole).axes, axis) ? builder.pick(whole, axis, index) : whole;
      };
      parts.push_back(probe(builder, part(in.value), part(x), part(y), side));
    }
    return builder.stack(parts, axis, true);
  }
  const Type type{.axes = in.type.axes, .grid = kSpaceless};
  if (!in.type.has_grid()) return builder.zero(type);
  const Builder::Reading reading = builder.reading_of(in.value.node);
  return builder.add({.kind = Kind::kRegrid,
                      .type = type,
                      .inputs = {reading.source},
                      .regrid = Regrid::kProbe,
                      .border = in.grid.border,
                      .numbers = {x.constant->values[0], y.constant->values[0], static_cast<double>(side)},
                      .transfer = reading.transfer});
}

Value subsample(Builder& builder, const Value& value, const Sampling& sampling) {
  check_sigma(sampling.sigma);
  const Plane in = on_grid(builder, value);
  if (sampling.factor == 1 && sampling.sigma == 0) return in.value;
  const int first = sampling.is_centred && in.type.has_grid() ? sampling.factor / 2 : 0;
  if (std::min(in.grid.width, in.grid.height) <= first)
    throw InputError(fmt::format("this subsample needs frames of at least {0}x{0}", first + 1));
  const Node node{.kind = Kind::kRegrid,
                  .regrid = Regrid::kSubsample,
                  .border = sampling.border.value_or(in.grid.border),
                  .numbers = {sampling.sigma, sampling.cut},
                  .count = sampling.factor,
                  .stride = first};
  if (sampling.factor == 1) return linear(builder, in, node, in.grid);
  return linear(builder, in, node,
                Grid::of(in.grid.columns.samples(first, sampling.factor),
                         in.grid.rows.samples(first, sampling.factor), in.grid.border));
}

Value enlarge(Builder& builder, const Value& value, const Value& like) {
  const Plane in = on_grid(builder, value);
  const Plane model = on_grid(builder, like);
  return onto(builder, in, model, {.kind = Kind::kRegrid, .regrid = Regrid::kEnlarge});
}

Value interpolate(Builder& builder, const Value& value, const Value& like) {
  const Plane in = on_grid(builder, value), model = on_grid(builder, like);
  if (in.type.has_grid() && model.type.has_grid() && model.grid.spacing > in.grid.spacing)
    throw InputError("interpolate goes to a finer grid; for a coarser one, use resize");
  return onto(builder, in, model,
              {.kind = Kind::kRegrid, .regrid = Regrid::kInterpolate, .border = in.grid.border});
}

Value extend(Builder& builder, const Value& value, const Margin& margin) {
  const Plane in = on_grid(builder, value);
  const auto side = [&](int size) {
    return margin.multiple * smooth_size(divide_up(size + 2 * margin.cells, margin.multiple));
  };
  Grid grid = Grid::of(in.grid.columns.extended(margin.cells, side(in.grid.width)),
                       in.grid.rows.extended(margin.cells, side(in.grid.height)), Border::kWrap);
  grid.inner = in.type.grid;
  grid.margin = margin.cells;
  if (!margin.mirror) return place(builder, in.value, grid, -margin.cells, Border::kZero);
  return linear(builder, in, {.kind = Kind::kRegrid, .regrid = Regrid::kMirrorRing, .count = margin.cells},
                grid);
}

Value crop(Builder& builder, const Value& value) {
  const Type type = builder.type_of(value);
  const Grid grid = builder.space().grid_of(type);
  if (grid.inner < kInputGrid) return value;
  return place(builder, value, Grid(builder.space().grids[grid.inner]), grid.margin, Border::kZero);
}

}  // namespace bipole::compiler::spatial
