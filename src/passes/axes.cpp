#include "passes/axes.h"

#include <cmath>

#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

NamedAxis make_axis(const AxisDefinition& definition, Context& context) {
  Graph nothing;
  Builder builder(nothing, Typing::kFinal);
  Evaluator evaluator(context, builder);
  NamedAxis axis{{.name = definition.name, .values = definition.values}, definition.label};
  if (definition.period) axis.period = evaluator.number(*definition.period, "the period");
  if (definition.period && !(axis.period > 0 && std::isfinite(axis.period)))
    throw InputError("the period must be above 0");
  if (!definition.list.empty()) axis.values = context.parameters.list(definition.list);
  if (definition.size) {
    const int size =
        as_whole(evaluator.formula(*definition.size), "the size of " + axis.name, 1, kMostChannels);
    const double first = definition.from ? evaluator.number(*definition.from, "'from'") : 0;
    for (int index = 0; index < size; ++index)
      axis.values.push_back(first + (axis.period > 0 ? index * axis.period / size : index));
  }
  if (axis.values.empty() || std::ssize(axis.values) > kMostChannels)
    throw InputError(fmt::format("the axis '{}' must have from 1 to {} values", axis.name, kMostChannels));
  return axis;
}

}  // namespace

Space make_space(Context& context, const Setup& setup) {
  const Description& description = context.description;
  std::vector<NamedAxis> axes;
  for (const AxisDefinition& definition : description.axes)
    axes.push_back(at_line(definition.line, [&] { return make_axis(definition, context); }));
  context.kernels.clear();

  std::ptrdiff_t undeclared = 0;
  const auto add = [&](const Axis& axis, const std::string& owner) {
    const NamedAxis* earlier = defined(axes, axis.name);
    if (earlier == nullptr) {
      axes.insert(axes.begin() + undeclared++, {axis});
    } else if (!owner.empty() && earlier->values.size() != axis.values.size()) {
      const AxisDefinition* definition = defined(description.axes, axis.name);
      const std::string cause = fmt::format("the axis '{}' has {} values, but {} in {}", axis.name,
                                            earlier->values.size(), axis.values.size(), owner);
      if (definition != nullptr) throw Mistake(definition->line, cause);
      throw InputError(cause);
    }
  };
  if (description.colour) add({.name = "colour", .values = {0, 1, 2}}, "the input");
  const std::set<std::string> mentions = description.mentions();
  for (const Given& given : setup.givens) {
    if (!mentions.contains(given.name)) continue;
    for (const Axis& axis : given.axes) add(axis, given.name);
  }
  add({.name = "component", .values = {0, 1}}, "");
  return {.axes = axes,
          .grids = {Grid::of(GridAxis::from_edge(setup.image.width), GridAxis::from_edge(setup.image.height),
                             description.border)}};
}

}  // namespace bipole::compiler
