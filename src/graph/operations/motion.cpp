// The detectors of the dense motion models.
#include "graph/operations/builtin.h"
#include "language/checks.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

using node::Detectors;

Value detect(const Call& call) {
  Builder& builder = call.builder;
  const Value earlier = builder.with_shaped_noise(call[0]);
  const Value later = builder.with_shaped_noise(call[1]);
  call.dimension.reset();
  const Grid grid = builder.space().grid_of(builder.type_of(later));
  const auto in_cells_a_frame = [&](const Value& speed) {
    if (speed.dimension.time != -1) return call.in_cells(speed, grid);
    return call.in_cells(builder.scaled(speed, call.evaluator.context().frame_ms()).with({.length = 1}),
                         grid);
  };
  const Value vx = in_cells_a_frame(call[2]);
  const Value vy = in_cells_a_frame(call[3]);
  const Value sigma =
      call.find("sigma") != nullptr ? call.evaluator.evaluate(call.need("sigma")) : Value(1.0);
  const Value width = call.in_cells(sigma, grid);
  const Value opponency =
      call.find("opponency") != nullptr ? call.evaluator.evaluate(call.need("opponency")) : Value(0.0);
  for (const Value& part : {vx, vy}) {
    const auto is_slow = [](double speed) { return std::abs(speed) <= Detectors::kFastest; };
    if (!part.is_constant() || part.is_kernel() ||
        !std::ranges::all_of(builder.constant(part)->values, is_slow))
      throw InputError(fmt::format("the velocities must be constants from -{0} to {0}", Detectors::kFastest));
  }
  const Plane features(builder,
                       builder.zero(builder.space().join(builder.type_of(earlier), builder.type_of(later))));
  const Type type{.axes = joined(builder.type_of(vx).axes, builder.type_of(vy).axes),
                  .grid = features.type.grid};
  const Detectors detectors{.vx = for_each_plane(builder, vx, type.axes),
                            .vy = for_each_plane(builder, vy, type.axes),
                            .sigma = builder.number(width.held(), "sigma"),
                            .opponency = builder.number(opponency.held(), "opponency"),
                            .wraps = call.border().value_or(features.grid.border) == Border::kWrap};
  check_within("sigma", detectors.sigma, 0, Detectors::kLargestSigma);
  if (!type.has_grid()) return builder.zero(type);
  const Node whole{
      detectors, type, {builder.broadcast(earlier, features.type), builder.broadcast(later, features.type)}};
  return width.slopes || opponency.slopes ? detect_in_parts(builder, whole, width, opponency)
                                          : builder.add(whole);
}

/// The whole shifts that are matched, and the weights that make each velocity of them. Whole velocities need
/// no weights.
struct Matches {
  explicit Matches(const Detectors& detectors);

  std::vector<int> shifts;
  design::Matrix interpolation;
  int reach = 0;
};

Matches::Matches(const Detectors& detectors) {
  const std::vector<double>&vx = detectors.vx, &vy = detectors.vy;
  const auto count = static_cast<int>(vx.size());
  double fastest = 0;
  const bool is_whole = detectors.has_whole_velocities();
  for (int v = 0; v < count; ++v) fastest = std::max({fastest, std::abs(vx[v]), std::abs(vy[v])});
  reach = static_cast<int>(std::ceil(fastest)) + (is_whole ? 0 : 1);
  interpolation.resize(is_whole ? 0 : count);
  for (int v = 0; v < count && is_whole; ++v)
    shifts.insert(shifts.end(), {static_cast<int>(vx[v]), static_cast<int>(vy[v])});
  for (int dy = -reach; dy <= reach && !is_whole; ++dy) {
    for (int dx = -reach; dx <= reach; ++dx) {
      constexpr double kLeastWeight = 1e-6;
      bool is_used = false;
      for (int v = 0; v < count; ++v) {
        const double weight = design::catmull_rom(vx[v] - dx) * design::catmull_rom(vy[v] - dy);
        if (std::abs(weight) <= kLeastWeight) continue;
        interpolation[v][static_cast<int>(shifts.size() / 2)] = weight;
        is_used = true;
      }
      if (is_used) shifts.insert(shifts.end(), {dx, dy});
    }
  }
}

}  // namespace

bool Detectors::has_whole_velocities() const {
  const auto is_whole = [](double speed) { return speed == std::floor(speed); };
  return std::ranges::all_of(vx, is_whole) && std::ranges::all_of(vy, is_whole);
}

Value detect_in_parts(Builder& builder, const Node& detectors, const Value& sigma, const Value& opponency) {
  using op::Function;
  constexpr double kCut = 3;
  const Detectors& own = *detectors.as<Detectors>();
  const Matches matches(own);
  Space& space = builder.space();
  const int shifts = space.axis_of_planes(static_cast<int>(matches.shifts.size() / 2));
  const int velocities = space.axis_of_planes(static_cast<int>(own.vx.size()));
  std::array<Constant, 2> moves{Constant{.axes = {shifts}}, Constant{.axes = {shifts}}};
  for (std::size_t i = 0; i < matches.shifts.size(); ++i) moves[i % 2].values.push_back(-matches.shifts[i]);
  std::vector<double> weights(matches.interpolation.size() * space.length(shifts));
  for (std::size_t row = 0; row < matches.interpolation.size(); ++row) {
    for (const auto& [column, weight] : matches.interpolation[row])
      weights[row * space.length(shifts) + column] = weight;
  }
  const Axes features = builder.node(detectors.inputs[0]).type.axes;
  const auto half_detector = [&](int first, int second) {
    const Value moved = shift(builder, Value::of_node(second), Value(moves[0]), Value(moves[1]),
                              own.wraps ? Border::kWrap : Border::kZero);
    Value match = builder.product(Value::of_node(first), moved);
    for (const int axis : features) match = builder.reduce(Function::kAdd, match, axis);
    if (!weights.empty()) match = builder.mix(match, shifts, velocities, weights);
    return builder.apply(Function::kRectify,
                         blur_by(builder, match, sigma, kCut, own.wraps ? Border::kWrap : Border::kRepeat));
  };
  const Value plus = half_detector(detectors.inputs[0], detectors.inputs[1]);
  const Value minus = half_detector(detectors.inputs[1], detectors.inputs[0]);
  const Value ratio = builder.apply(
      Function::kDivide,
      builder.apply(Function::kRectify, builder.difference(plus, builder.product(opponency, minus))),
      builder.sum(Value(1.0), minus));
  return builder.add(
      {node::View{space.planes_in(detectors.type.axes, detectors.type.axes)}, detectors.type, {ratio.node}});
}

/// A velocity between whole pixels is interpolated from the matches round it.
Program Detectors::lower(Lowering& at) const {
  Workspace& workspace = at.workspace;
  const auto [shifts, interpolation, reach] = Matches(*this);
  return {op::Detect{.earlier = at.in[0],
                     .later = at.in[1],
                     .shifts = workspace.table(shifts),
                     .shift_count = static_cast<int>(shifts.size() / 2),
                     .reach = reach,
                     .interpolation = interpolation.empty() ? RowMap() : workspace.row_map(interpolation),
                     .blur = workspace.taps(design::gaussian(sigma)),
                     .wrap = wraps,
                     .opponency = static_cast<float>(opponency),
                     .out = at.out}};
}

Builtins motion_functions() { return {{"detect", 4, 4, detect, {"sigma", "opponency", "border"}}}; }

}  // namespace bipole::compiler
