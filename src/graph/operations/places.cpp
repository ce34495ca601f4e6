// Reading a map at chosen places, and over neighbourhoods that vary.
#include <fmt/format.h>

#include <cmath>

#include "graph/operations/builtin.h"
#include "language/checks.h"
#include "language/limits.h"
#include "language/mistake.h"
#include "runtime/limits.h"

namespace bipole::compiler {
namespace {

using op::Function;

/// `x` and `y` may have axes.
Value probe_at(Builder& builder, const Value& value, const Value& x, const Value& y, double side) {
  const Plane in = not_extended(builder, value);
  if (const Axes axes = joined(builder.type_of(x).axes, builder.type_of(y).axes); !axes.empty()) {
    const int axis = axes.front();
    std::vector<Value> parts;
    for (int index = 0; index < builder.space().length(axis); ++index) {
      const auto part = [&](const Value& whole) {
        return has(builder.type_of(whole).axes, axis) ? builder.pick(whole, axis, index) : whole;
      };
      parts.push_back(probe_at(builder, part(in.value), part(x), part(y), side));
    }
    return builder.stack(parts, axis, true);
  }
  const Type type{.axes = in.type.axes, .grid = kSpaceless};
  if (!in.type.has_grid()) return builder.zero(type);
  const auto pixel = [&](const Value& place) {
    return std::clamp<double>(builder.number(place, ""), 0, kLongestSide);
  };
  return builder.add(
      {node::Regrid{node::rule::Probe{pixel(x), pixel(y), side}, in.grid.border}, type, {in.value.node}});
}

double side_of(const Call& call, const Value& given) {
  constexpr int kLongestProbe = 1023;
  if (!given.dimension.is_plain()) {
    const double side = std::max(1.0, call.builder.number(call.in_cells(given, Grid()), "the side"));
    check_within("the side", side, 1, kLongestProbe);
    return side;
  }
  const int side = call.builder.whole(given, "the side", 1, kLongestProbe);
  if (side % 2 == 0) throw InputError("a probe's side must be odd");
  return side;
}

Value probe(const Call& call) {
  const Value value = call[0];
  const Value x = call.in_cells(call[1], Grid());
  const Value y = call.in_cells(call[2], Grid());
  const double side = side_of(call, call[3]);
  const Grid frame = call.builder.space().grids[kInputGrid];
  for (const auto& [place, size] : {std::pair(x, frame.width), std::pair(y, frame.height)}) {
    if (!place.is_constant() || place.is_kernel())
      throw InputError("a probe's place must come from numbers, parameters and axes alone");
    for (const double cell : call.builder.constant(place)->values) {
      if (!(cell >= 0 && cell <= size - 1) && !call.evaluator.is_dry_run())
        throw InputError(
            fmt::format("a probe at {} lies outside the frame of {}x{}", cell, frame.width, frame.height));
    }
  }
  return probe_at(call.builder, value, x, y, side);
}

Value centre(const Call& call) {
  const Value value = call[0];
  const Grid frame = call.builder.space().grids[kInputGrid];
  return probe_at(call.builder, value, Value((frame.width - 1) / 2.0), Value((frame.height - 1) / 2.0),
                  call.plain.size() > 1 ? side_of(call, call[1]) : 1);
}

Value sample(const Call& call) {
  Builder& builder = call.builder;
  const Plane in(builder, call[0]);
  const auto index_along = [&](int argument, const GridAxis& axis) {
    const Value place = builder.with_shaped_noise(call.in_cells(call[argument], Grid()));
    return builder.scaled(builder.sum(place, Value(-axis.origin)), 1 / axis.spacing);
  };
  const Value x = index_along(1, in.grid.columns);
  const Value y = index_along(2, in.grid.rows);
  Type type = builder.space().join(builder.space().join({.axes = in.type.axes}, builder.type_of(x)),
                                   builder.type_of(y));
  // A place that is not a constant may yet turn out to be a map.
  if (type.grid == kAnywhere && ((x.is_constant() && y.is_constant()) || builder.may_default()))
    type.grid = kSpaceless;
  if (!in.type.has_grid() || type.grid == kAnywhere) return builder.zero(type);
  const auto with_planes = [&](const Value& part, int grid) {
    return builder.broadcast(part,
                             {.axes = builder.type_of(part).axes.empty() ? Axes() : type.axes, .grid = grid});
  };
  return builder.add(
      {node::Shift{.border = call.border().value_or(in.grid.border), .is_absolute = true},
       type,
       {with_planes(in.value, in.type.grid), with_planes(x, type.grid), with_planes(y, type.grid)}});
}

/// Each round triples the window, along x and then along y.
Value local_max(const Call& call) {
  Builder& builder = call.builder;
  const Plane in(builder, call[0]);
  const int radius = call.whole_cells(call[1], in.grid, "the radius", 0, kLargestRadius);
  Value peak = in.value;
  for (const bool along_x : {true, false}) {
    for (int reach = 0, step = 0; reach < radius; reach += step) {
      step = std::min(2 * reach + 1, radius - reach);
      const auto moved = [&](int cells) {
        return shift(builder, peak, Value(along_x ? 1.0 * cells : 0), Value(along_x ? 0 : 1.0 * cells),
                     call.border());
      };
      peak = builder.apply(Function::kMax, builder.apply(Function::kMax, moved(step), moved(-step)), peak);
    }
  }
  return peak;
}

}  // namespace

/// Fixed blurs, three to an octave, with Catmull and Rom's cubic between them over the logarithm of sigma.
Value varying_blur(const Call& call, const Plane& in, const Value& sigma) {
  constexpr double kLeast = 0.2, kLevelsAnOctave = 3;
  Builder& builder = call.builder;
  const Value limit = call.find("most") != nullptr
                          ? call.in_cells(call.evaluator.evaluate(call.need("most")), in.grid)
                          : Value(std::min<double>(kLargestSigma, std::max(in.grid.width, in.grid.height)));
  const double most = std::max(kLeast, builder.number(limit.held(), "most"));
  check_sigma(most);
  const double per_log = kLevelsAnOctave / std::numbers::ln2;
  const Value held = builder.apply(
      Function::kMin, builder.apply(Function::kMax, builder.with_shaped_noise(sigma), Value(kLeast)),
      Value(most));
  const Value level =
      builder.scaled(builder.apply(Function::kLog, builder.scaled(held, 1 / kLeast)), per_log);
  const auto cube = [&](const Value& value) {
    return builder.power(builder.apply(Function::kRectify, value), Value(3.0));
  };
  Value total(0.0);
  for (int index = -1; index < std::log(most / kLeast) * per_log + 2; ++index) {
    // The cubic, in terms of the distances from its knots.
    const Value distance = builder.apply(Function::kAbs, builder.sum(level, Value(-1.0 * index)));
    const Value far = builder.apply(Function::kRectify, builder.difference(Value(2.0), distance));
    const Value near = builder.apply(Function::kRectify, builder.difference(Value(1.0), distance));
    const Value weight = builder.sum(
        builder.scaled(builder.difference(cube(far), builder.apply(Function::kSquare, far)), 0.5),
        builder.difference(builder.apply(Function::kSquare, near), builder.scaled(cube(near), 2)));
    const node::Blur blur{{kLeast * std::exp(index / per_log), call.cut()},
                          call.border().value_or(in.grid.border)};
    total =
        builder.sum(total, builder.product(weight, index <= 0 ? in.value : in.to(builder, blur, in.grid)));
  }
  return total;
}

Builtins place_functions() {
  return {
      {"probe", 4, 4, probe},
      {"centre", 1, 2, centre},
      {"sample", 3, 3, sample, {"border"}},
      {"local_max", 2, 2, local_max, {"border"}},
  };
}

}  // namespace bipole::compiler
