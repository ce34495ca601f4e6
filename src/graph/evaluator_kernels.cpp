// The entries of [kernels]: their sizes, their values, and the taps that a fit gives them.
#include <cmath>
#include <utility>

#include "graph/evaluator.h"
#include "graph/operations/builtin.h"
#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

constexpr double kRounding = 1e-9;

}  // namespace

Value Evaluator::kernel(const KernelDefinition& definition) {
  if (!context_.open_kernels.insert(definition.name).second)
    throw InputError(fmt::format("the kernel '{}' is defined by itself", definition.name));
  Evaluator own(context_, builder_);
  own.depth_ = depth_ + kDeepestExpression / kDeepestCall;
  own.slid_over_ = definition.within_grid ? slid_over_ : kAnywhere;
  const bool has_cells = context_.description.has_units && slid_over_ >= kInputGrid;
  own.spacing_ = has_cells ? builder_.space().grids[slid_over_].spacing : spacing_;
  Value value = at_line(definition.line, [&] {
    own.pixel_ = definition.is_in_degrees ? 1 / context_.pixels_a_degree()
                 : definition.radius      ? 1 / own.spacing_
                                          : pixel_;
    if (definition.radius) own.reach_ = own.reach_of(definition);
    if (definition.frames)
      own.frames_axis_ = builder_.space().axis_of_frames(own.frames_of(*definition.frames));
    const std::tuple key(definition.name, own.reach_.value_or(Reach()),
                         definition.radius ? own.spacing_ : own.pixel_);
    if (!context_.kernels.contains(key)) context_.kernels[key] = own.compute_kernel(definition);
    return context_.kernels[key];
  });
  context_.open_kernels.erase(definition.name);
  const std::string key = kTapsPrefix + definition.name;
  const bool is_free = context_.free.contains(definition.name);
  if (!is_free || activity_ == nullptr || !has_given_taps(key)) context_.fixed(key);
  if (!is_free) return value;
  const auto& numbers = builder_.graph().free_kernels[definition.name] = builder_.constant(value.held());
  // As a node, all its numbers get their derivatives at once.
  if (activity_ != nullptr && !value.is_kernel())
    value.node =
        builder_.add({node::Parameter{key, numbers->values, definition.name}, {.axes = numbers->axes}}).node;
  return value;
}

bool Evaluator::has_given_taps(const std::string& key) const {
  return context_.parameters.has(key) && !context_.parameters.list(key).empty() && !context_.is_dry_run;
}

int Evaluator::frames_of(const Script& script) {
  const Value given = formula(script).held();
  if (given.dimension.is_plain()) return builder_.whole(given, "'frames'", 1, kMostKernelFrames);
  if (!given.dimension.is(0, 1))
    throw InputError("'frames' takes a count or a time, not " + given.dimension.spelled());
  const double frames = std::ceil(builder_.number(given, "'frames'") / context_.frame_ms() - kRounding);
  return builder_.whole(Value(frames + 1), "the number of frames", 1, kMostKernelFrames);
}

Reach Evaluator::reach_of(const KernelDefinition& definition) {
  const Value size = formula(definition.radius.value_or(Script())).held();
  if (size.dimension.time != 0)
    throw InputError("a kernel's size is a length, not " + size.dimension.spelled());
  const bool is_in_cells = size.dimension.is_plain() && !definition.is_in_degrees;
  const double cells = builder_.number(size, "the radius") / (is_in_cells ? 1 : spacing_ * pixel_);
  if (definition.is_tile) {
    const int side = builder_.whole(Value(is_in_cells ? cells : std::max(1.0, std::round(cells))),
                                    "the side of '" + definition.name + "'", 1, 2 * kLargestRadius + 1);
    return context_.is_dry_run ? Reach{.is_tile = true, .stands_for = side} : Reach::of_tile(side);
  }
  const double wanted = std::ceil(cells - (is_in_cells ? 0 : kRounding));
  if (!(wanted >= 0 && wanted <= kLargestRadius))
    throw InputError(fmt::format("the radius of '{}' must be from 0 to {}, not {}", definition.name,
                                 kLargestRadius, wanted));
  const int radius = context_.is_dry_run ? 0 : static_cast<int>(wanted);
  if (slid_over_ < kInputGrid) return {.left = radius, .right = radius, .up = radius, .down = radius};
  const Grid& grid = builder_.space().grids[slid_over_];
  return {.left = std::min(radius, grid.width / 2),
          .right = std::min(radius, (grid.width - 1) / 2),
          .up = std::min(radius, grid.height / 2),
          .down = std::min(radius, (grid.height - 1) / 2)};
}

/// A large kernel is computed an index of one axis at a time, which keeps the formula's parts in cache. A
/// probe of one cell finds an axis that the formula does not reach across.
Value Evaluator::kernel_formula(const Script& script) {
  constexpr int kLargeKernel = 4096;
  const int cells = reach_ ? reach_->width() * reach_->height() : 1;
  if (cells == 1) return formula(script);
  Evaluator probe = *this;
  probe.reach_ = Reach();
  probe.is_probing_ = true;
  const Axes axes = builder_.type_of(probe.formula(script)).axes;
  count_memory(std::size_t{1} * cells * constants::check_size(builder_.space(), axes, *reach_));
  if (cells < kLargeKernel) return formula(script);
  for (const int axis : axes) {
    if (probe.named_axes_.contains(builder_.space().axes[axis].name)) continue;
    std::vector<Value> parts;
    for (indices_[axis] = 0; indices_[axis] < builder_.space().length(axis); ++indices_[axis])
      parts.push_back(formula(script));
    indices_.clear();
    return builder_.stack(parts, axis, true);
  }
  return formula(script);
}

void Evaluator::count_memory(std::size_t values) {
  // A value is a double, and then a tap with its offsets.
  context_.kernel_bytes += values * (sizeof(double) + sizeof(design::Tap));
  if (context_.require_memory) context_.require_memory(context_.kernel_bytes);
}

Value Evaluator::with_given_taps(const KernelDefinition& definition, const Value& own) {
  const std::string key = kTapsPrefix + definition.name;
  Value value = own;
  if (has_given_taps(key)) {
    Constant given = *builder_.constant(own.held());
    const std::size_t count = std::exchange(given.values, context_.parameters.list(key)).size();
    if (count != given.values.size())
      throw InputError(fmt::format("the parameter '{}' has {} numbers, but the kernel has {}", key,
                                   given.values.size(), count));
    value = Value(std::move(given)).with(own.dimension);
  }
  if (!context_.free.contains(definition.name)) return value;
  if (!value.is_kernel()) return builder_.as_free(value.held(), definition.name);
  if (builder_.constant(value.held())->reach.is_tile) throw NoGradient(definition.name, "it is a tile");
  value = value.held();
  value.taps_of = definition.name;
  return value;
}

Value Evaluator::compute_kernel(const KernelDefinition& definition) {
  count_memory(definition.array.values.size());
  Axes order;
  for (const std::string& axis : definition.axes) order.push_back(builder_.space().axis_named(axis));
  Value value = definition.value ? kernel_formula(*definition.value)
                                 : Value(constants::from_array(builder_.space(), definition.array, order));
  builder_.type_of(value);
  if (reach_ && (!value.is_kernel() || builder_.constant(value.held())->reach != *reach_))
    value = builder_.sum(value, builder_.scaled(look_up("x"), 0));
  if (frames_axis_ >= 0 && !has(builder_.type_of(value).axes, frames_axis_))
    value = builder_.sum(value, builder_.scaled(look_up("t"), 0));
  if (reach_ || frames_axis_ >= 0 || definition.is_in_degrees) value.dimension = {};
  const bool is_finite = std::ranges::all_of(builder_.constant(value.held())->values, [](double weight) {
    return std::isfinite(static_cast<float>(weight));
  });
  if (!is_finite && !(context_.is_dry_run && definition.value))
    throw InputError(fmt::format("the kernel '{}' holds a NaN or an infinity", definition.name));
  if (is_finite) return with_given_taps(definition, value);
  Constant stand_in = *builder_.constant(value.held());
  std::ranges::fill(stand_in.values, 1);
  return Value(std::move(stand_in));
}

}  // namespace bipole::compiler
