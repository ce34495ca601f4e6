// Blurs, kernels and shifts.
#include <numeric>
#include <utility>

#include "graph/operations/builtin.h"
#include "language/checks.h"
#include "language/mistake.h"
#include "runtime/connections.h"
#include "runtime/separable.h"

namespace bipole::compiler {
namespace {

/// Row by row.
std::vector<double> dense(const design::Matrix& matrix) {
  std::vector<double> weights(matrix.size() * matrix.size());
  for (std::size_t row = 0; row < matrix.size(); ++row) {
    for (const auto& [column, weight] : matrix[row]) weights[row * matrix.size() + column] = weight;
  }
  return weights;
}

design::Matrix gaussian_along(const Call& call, const Axis& axis, double sigma) {
  constexpr double kUnderflow = 40;
  const std::optional<Border> border = call.border();
  if (!border) return gaussian_over(axis, sigma, call.cut(kUnderflow));
  const std::vector<double>& values = axis.values;
  const double step = values.size() > 1 ? values[1] - values[0] : 1;
  const auto is_uneven = [&](double a, double b) {
    return !(std::abs(b - a - step) < 1e-9 * std::abs(step));
  };
  if (std::ranges::adjacent_find(values, is_uneven) != values.end())
    throw InputError("a blur with a border needs an axis of even steps");
  check_sigma(sigma / std::abs(step));
  return design::correlation(design::gaussian(sigma / std::abs(step), call.cut()),
                             static_cast<int>(values.size()), *border);
}

/// `sigma` may have axes.
Value blur_space(const Call& call, const Value& value, const Value& sigma) {
  Builder& builder = call.builder;
  const Plane in(builder, value);
  const Constant& widths = *builder.constant(sigma.held());
  if (!widths.axes.empty()) {
    const int axis = widths.axes.front();
    std::vector<Value> parts;
    for (int index = 0; index < builder.space().length(axis); ++index) {
      const Value part = has(in.type.axes, axis) ? builder.pick(in.value, axis, index) : in.value;
      parts.push_back(blur_space(call, part, builder.pick(sigma, axis, index)));
    }
    return builder.stack(parts, axis, true);
  }
  return blur_by(builder, in.value, sigma, call.cut(), call.border().value_or(in.grid.border));
}

/// In the axis's own unit.
Value width_along(const Call& call, const Value& sigma, const NamedAxis& axis) {
  if (sigma.dimension.is_plain()) return sigma;
  const Value unit = call.evaluator.quantity(Value(1.0), axis.unit);
  if (!unit.dimension.is(sigma.dimension.length, sigma.dimension.time))
    throw InputError(fmt::format("sigma is {}, which the axis '{}' is not; give a plain number",
                                 sigma.dimension.spelled(), axis.name));
  return call.builder.apply(op::Function::kDivide, sigma, unit);
}

Value blur(const Call& call) {
  Value value = call[0];
  const Value sigma = call[1];
  const Expression* over = call.find("over");
  const int axis = over != nullptr ? call.axis(*over, true) : Call::kSpace;
  if (axis == Call::kSpace) {
    const Plane in(call.builder, value);
    const Value cells = call.in_cells(sigma, in.grid);
    if (sigma.is_activity()) return varying_blur(call, in, cells);
    if (!sigma.is_constant() || sigma.is_kernel()) throw InputError("sigma must be a number or a map");
    return blur_space(call, in.value, cells);
  }
  constexpr int kLongestBlur = 4096;
  check_within("the length of the axis of a blur", call.builder.space().length(axis), 1, kLongestBlur);
  const NamedAxis along = call.builder.space().axes[axis];
  const Value given = width_along(call, sigma, along);
  const double width = call.builder.number(given.held(), "sigma");
  if (!(width >= 0)) throw InputError(fmt::format("sigma must be 0 or more, not {}", width));
  if (!call.builder.require_axis(value, axis) || width == 0) return value;
  const auto weights_at = [&](double own) { return dense(gaussian_along(call, along, own)); };
  // A difference in float64, on the side where the cut keeps all its weights.
  const auto slope_of_weights = [&](const Value& slope) {
    constexpr double kStep = 1e-8;
    std::vector<double> change = weights_at(width * (1 + kStep));
    const double factor = call.builder.number(slope, "") / (width * kStep);
    std::ranges::transform(change, weights_at(width), change.begin(),
                           [&](double wider, double own) { return (wider - own) * factor; });
    return change;
  };
  return mix_with_slopes(
      call.builder, value, {axis, axis, axis}, given, [&](const Value&) { return weights_at(width); },
      slope_of_weights);
}

Grid tiles_of(const Grid& grid, int side) {
  if (grid.width < side || grid.height < side) {
    throw InputError(fmt::format("a tile needs frames of at least {0}x{0}; these are {1}x{2}", side,
                                 grid.width, grid.height));
  }
  return Grid::of(grid.columns.tiles(side), grid.rows.tiles(side), grid.border);
}

node::Correlate correlation_with(const Call& call, const Plane& in, const Value& kernel) {
  std::vector<std::shared_ptr<const Constant>>& known = call.builder.graph().kernels;
  const std::shared_ptr<const Constant>& own = call.builder.constant(kernel);
  const auto number = static_cast<int>(std::ranges::find(known, own) - known.begin());
  if (number == std::ssize(known)) known.push_back(own);
  return {.kernel = number, .border = call.border().value_or(in.grid.border)};
}

Value correlate_as_it_is(const Call& call, const Value& value, const Value& kernel) {
  Builder& builder = call.builder;
  if (!kernel.is_kernel())
    throw InputError("the second argument of correlate must be one of [kernels], with x and y");
  const Constant& weights = *builder.constant(kernel);
  if (call.find("over") == nullptr && call.find("into") == nullptr) {
    const Plane in(builder, value);
    const Grid grid =
        weights.reach.is_tile && in.type.has_grid() ? tiles_of(in.grid, weights.reach.width()) : in.grid;
    const Value result = in.to(builder, correlation_with(call, in, kernel), grid, weights.axes);
    return weights.reach.stands_for == 1 ? result : shrink(builder, result, weights.reach.stands_for);
  }
  if (weights.reach.is_tile) throw InputError("a tile takes no over=; use sum(correlate(...), over=)");
  const node::Correlate::Sum sum = summed_axes(call, kernel);
  if (!builder.require_axis(value, sum.from)) return pending_sum(call, value, sum.into);
  const Plane in(builder, value);
  for (const int axis : {sum.rows, sum.into}) {
    if (axis != sum.from && has(in.type.axes, axis))
      throw InputError(fmt::format("the value has the axis '{}' already", builder.space().axes[axis].name));
  }
  node::Correlate connection = correlation_with(call, in, kernel);
  connection.sum = sum;
  return builder.add({connection,
                      {.axes = joined(without(in.type.axes, sum.from), {sum.into}), .grid = in.type.grid},
                      {in.value.node}});
}

Value with_free_taps(Builder& builder, Node own, const std::string& name) {
  auto& correlation = std::get<node::Correlate>(own.operation);
  const std::shared_ptr<const Constant> values = builder.graph().kernels[correlation.kernel];
  Constant numbers = *values;
  std::iota(numbers.values.begin(), numbers.values.end(), 1.0);
  correlation.kernel = builder.graph().kernel_number(std::move(numbers));
  correlation.free = {.key = kTapsPrefix + name, .values = values};
  return builder.add({node::Slope{{name}}, own.type, {builder.add(own).node}});
}

Value correlate_in_space(const Call& call, const Value& value, const Value& kernel) {
  Builder& builder = call.builder;
  const Value result = correlate_as_it_is(call, value, kernel.held());
  if (!kernel.taps_of.empty() && builder.node(result.node).is<node::Correlate>())
    return with_free_taps(builder, builder.node(result.node), kernel.taps_of);
  return builder.with_slopes(result, kernel,
                             [&](const Value& slope) { return correlate_as_it_is(call, value, slope); });
}

/// With a kernel over several frames, each of them meets the value as it was then.
Value correlate(const Call& call) {
  Builder& builder = call.builder;
  const std::vector<KernelDefinition>& kernels = call.evaluator.context().description.kernels;
  bool has_frames = false;
  for_each_part(*call.plain[1], [&](const Expression& part) {
    const KernelDefinition* own =
        part.kind == Expression::Kind::kName ? defined(kernels, part.word) : nullptr;
    has_frames = has_frames || (own != nullptr && own->frames);
  });
  const Activity::Signal signal =
      has_frames ? call.evaluator.signal(*call.plain[0])
                 : Activity::Signal{*call.plain[0], builder.with_shaped_noise(call[0]), Value(0.0)};
  call.dimension = signal.now.dimension;
  const Value kernel = call.evaluator.evaluate_for(*call.plain[1], builder.type_of(signal.now));
  const Axes axes = builder.type_of(kernel).axes;
  const auto t =
      std::ranges::find_if(axes, [&](int axis) { return builder.space().axes[axis].counts_frames; });
  if (t == axes.end()) return correlate_in_space(call, signal.now, kernel);
  const std::vector<Value> frames =
      call.evaluator.activity("correlate").film(signal, builder.space().length(*t));
  if (call.find("over") == nullptr) {
    const Value film = builder.stack(frames, *t);
    return builder.reduce(
        op::Function::kAdd,
        kernel.is_kernel() ? correlate_in_space(call, film, kernel) : builder.product(film, kernel), *t);
  }
  Value total(0.0);
  for (int lag = 0; lag < std::ssize(frames); ++lag)
    total = builder.sum(total, correlate_in_space(call, frames[lag], builder.pick(kernel, *t, lag)));
  return total;
}

Value shift_by(const Call& call) {
  const Value value = call[0];
  const Value dx = call[1];
  const Value dy = call[2];
  Type type;
  for (const Value& part : {value, dx, dy})
    type = call.builder.space().join(type, call.builder.type_of(part));
  const Grid grid = call.builder.space().grid_of(type);
  return shift(call.builder, value, call.in_cells(dx, grid), call.in_cells(dy, grid), call.border());
}

/// A table for a direct sum, from the numbers of its taps. The number 0 is padding.
const float* table_of(const node::FreeTaps& free, const std::vector<float>& numbers, Lowering& at) {
  std::vector<Scalar> weights;
  for (const float number : numbers) {
    const int index = static_cast<int>(number) - 1;
    Scalar& weight = weights.emplace_back(index < 0 ? 0 : free.values->values[index]);
    if (index >= 0 && at.graph.varied.keys.contains(free.key))
      weight = at.coefficients.formulas.input({free.key, index}, weight.value, false);
  }
  return at.coefficients.for_all_trials(weights);
}

/// out(i) = in(i - move), interpolated linearly.
design::Matrix moved_by(double move, int size, Border border) {
  const double whole = std::floor(-move);
  const double share = -move - whole;
  const design::Kernel kernel = share == 0 ? design::Kernel{1} : design::Kernel{0, 1 - share, share};
  return design::correlation(kernel, size, border, size, 1, static_cast<int>(whole));
}

}  // namespace

Value shift(Builder& builder, const Value& value, const Value& dx, const Value& dy,
            std::optional<Border> border) {
  std::array parts{value, dx, dy};
  Type type;
  for (Value& part : parts)
    type = builder.space().join(type, builder.type_of(part = builder.with_shaped_noise(part)));
  const Plane out(builder, builder.zero(type));
  if (!out.type.has_grid()) return out.value;
  node::Shift operation{border.value_or(out.grid.border)};
  const bool is_fixed = parts[1].is_constant() && parts[2].is_constant() && !parts[1].is_kernel() &&
                        !parts[2].is_kernel() && !parts[1].slopes && !parts[2].slopes;
  if (is_fixed) {
    constexpr double kFarthest = 1 << 21;
    const std::array moves{for_each_plane(builder, parts[1], type.axes),
                           for_each_plane(builder, parts[2], type.axes)};
    for (std::size_t plane = 0; plane < moves[0].size(); ++plane) {
      for (const std::vector<double>& move : moves)
        operation.moves.push_back(std::clamp(move[plane], -kFarthest, kFarthest));
    }
    if (std::ranges::count(operation.moves, 0.0) == std::ssize(operation.moves))
      return Value::of_node(builder.broadcast(parts[0], out.type));
  }
  std::vector<int> inputs;
  for (const Value& part : std::span(parts).first(is_fixed ? 1 : parts.size())) {
    // One plane can serve all.
    const Axes axes = builder.type_of(part).axes.empty() ? Axes() : type.axes;
    inputs.push_back(builder.broadcast(part, {.axes = axes, .grid = out.type.grid}));
  }
  return builder.add({operation, out.type, inputs});
}

Value blur_by(Builder& builder, const Value& value, const Value& sigma, double cut, Border border) {
  const Plane in(builder, value);
  const node::Width width{builder.number(sigma.held(), "sigma"), cut};
  check_sigma(width.sigma);
  if (width.sigma == 0) return in.value;
  return builder.with_slopes(
      in.to(builder, node::Blur{width, border}, in.grid), sigma, [&](const Value& slope) {
        const auto along = [&](bool x) {
          return in.to(builder, node::Regrid{node::rule::BlurSlope{width, x}, border}, in.grid);
        };
        return builder.product(builder.sum(along(true), along(false)), slope);
      });
}

Program node::Scatter::lower(Lowering& at) const {
  return {op::Scatter{.in = at.in[0], .x = at.in[1], .y = at.in[2], .out = at.out, .border = border}};
}

Program node::Overlap::lower(Lowering& at) const {
  return {op::Overlap{.first = at.in[0],
                      .second = at.in[1],
                      .out = at.out,
                      .pairs = at.workspace.table(pairs),
                      .columns = columns,
                      .rows = rows}};
}

std::vector<double> for_each_plane(Builder& builder, const Value& constant, const Axes& axes) {
  const Value fixed(*builder.constant(constant));
  std::vector<double> values;
  for (const Scalar& each :
       builder.node(builder.broadcast(fixed, {.axes = axes})).as<node::Numbers>()->values)
    values.push_back(each.value);
  return values;
}

Program node::Blur::lower(Lowering& at) const {
  const Field& in = at.in[0];
  return at.blurs
      .try_emplace({width, at.node->type.grid, in.features, border}, width.sigma, in, border, at.workspace,
                   width.cut)
      .first->second.apply(in, at.out, transfer == op::Transfer::kRectify);
}

Program node::Bank::lower(Lowering& at) const {
  const std::vector<design::Kernel2d>& kernels = at.graph.banks[bank]->kernels;
  const Field& in = at.in[0];
  if (method == Method::kSeparable) return filter_separably(kernels, in, at.out, border, at.workspace);
  if (method == Method::kTiles) return filter_tiles(kernels, tile, in, at.out, at.workspace);
  if (method == Method::kConnections) return connect(kernels, in, at.out, border, at.workspace);
  if (free) {
    const auto table = [&](const std::vector<float>& numbers) { return table_of(*free, numbers, at); };
    return FilterBank(FilterBank::Method::kDirect, kernels, in, at.out.features / in.features, border,
                      at.workspace, table)
        .apply(in, at.out);
  }
  const auto key = std::tuple(bank, at.node->type.grid, in.features, at.out.features, border);
  if (method == Method::kDirect) {
    return at.banks
        .try_emplace(key, FilterBank::Method::kDirect, kernels, in, at.out.features / in.features, border,
                     at.workspace)
        .first->second.apply(in, at.out);
  }
  const SpectralBank& own =
      at.spectral_banks
          .try_emplace(key, *at.graph.banks[bank], in, at.out.features, border, at.workspace, &at.forwards)
          .first->second;
  int& transformed = at.transformed.try_emplace(own.shared_half(), -1).first->second;
  const int input = at.node->inputs[0];
  return (std::exchange(transformed, input) == input ? Program() : own.transform(in)) + own.finish(at.out);
}

Program node::Shift::lower(Lowering& at) const {
  const Field &in = at.in[0], &out = at.out;
  if (moves.empty())
    return {op::Shift{
        .in = in, .dx = at.in[1], .dy = at.in[2], .out = out, .border = border, .is_absolute = is_absolute}};
  std::map<double, ColumnMap> columns;
  std::map<double, RowMap> rows;
  Program program;
  // Planes that all move alike go together.
  const bool are_alike =
      in.features == out.features && std::equal(moves.begin() + 2, moves.end(), moves.begin());
  const int count = are_alike ? out.features : 1;
  for (int plane = 0; plane < out.features; plane += count) {
    const double dx = moves[2 * plane];
    const double dy = moves[2 * plane + 1];
    if (!columns.contains(dx)) columns[dx] = at.workspace.column_map(moved_by(dx, out.width, border));
    if (!rows.contains(dy)) rows[dy] = at.workspace.row_map(moved_by(dy, out.height, border));
    program.emplace_back(op::Resample{.in = in.slice(plane % in.features, count),
                                      .out = out.slice(plane, count),
                                      .rows = rows[dy],
                                      .columns = columns[dx]});
  }
  return program;
}

Builtins filter_functions() {
  return {
      {"blur", 2, 2, blur, {"over", "cut", "border", "most"}},
      {"correlate", 2, 2, correlate, {"over", "into", "border"}},
      {"shift", 3, 3, shift_by, {"border"}},
  };
}

}  // namespace bipole::compiler
