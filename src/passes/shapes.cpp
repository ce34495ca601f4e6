// The axes, and the type of every variable.
#include <cmath>
#include <deque>

#include "language/dependencies.h"
#include "language/limits.h"
#include "language/mistake.h"
#include "passes/translate.h"
#include "runtime/limits.h"

namespace bipole::compiler {
namespace {

NamedAxis make_axis(const AxisDefinition& definition, Context& context) {
  Graph nothing;
  Builder builder(nothing);
  Evaluator evaluator(context, builder);
  NamedAxis axis{{.name = definition.name, .values = definition.values}, definition.label, definition.unit};
  if (definition.period) axis.period = evaluator.number(*definition.period, "the period");
  if (definition.period && !(axis.period > 0 && std::isfinite(axis.period)))
    throw InputError("the period must be above 0");
  if (context.free.contains(definition.list))
    throw NoGradient(definition.list, "it sets the values of an axis");
  if (!definition.list.empty()) axis.values = context.fixed(definition.list).list(definition.list);
  if (definition.size) {
    const int size =
        builder.whole(evaluator.formula(*definition.size), "the size of " + axis.name, 1, kMostChannels);
    const double first = definition.from ? evaluator.number(*definition.from, "'from'") : 0;
    for (int index = 0; index < size; ++index)
      axis.values.push_back(first + (axis.period > 0 ? index * axis.period / size : index));
  }
  if (axis.values.empty() || std::ssize(axis.values) > kMostChannels)
    throw InputError(fmt::format("the axis '{}' must have from 1 to {} values", axis.name, kMostChannels));
  return axis;
}

/// The input's grid and every axis. Those that the file does not declare come first.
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
  for (const Given& given : setup.shown.givens) {
    if (!mentions.contains(given.name)) continue;
    for (const Axis& axis : given.axes) add(axis, given.name);
  }
  add({.name = "component", .values = {0, 1}}, "");
  const Shape &shown = setup.shown, image = working_size(description, context.parameters, shown);
  Space space{.axes = axes,
              .grids = {Grid::of(GridAxis::from_edge(image.width), GridAxis::from_edge(image.height),
                                 description.border)}};
  space.shown =
      Grid::of(GridAxis::from_edge(shown.width, 1.0 * image.width / shown.width),
               GridAxis::from_edge(shown.height, 1.0 * image.height / shown.height), description.border);
  if (description.resizes()) space.shown.spacing = context.fixed("scale").real("scale");
  return space;
}

/// Hands the variables' types on along chains of equations that keep shapes, which would otherwise take a
/// reading for each link.
void spread_types(const Description& description, Graph& graph) {
  const auto links = shape_links(description);
  std::map<std::string, Type> types;
  std::deque<std::string> grown;
  for (const auto& [name, variable] : graph.variables) {
    types[name] = variable.type;
    grown.push_back(name);
  }
  for (; !grown.empty(); grown.pop_front()) {
    const auto readers = links.find(grown.front());
    if (readers == links.end()) continue;
    for (const std::string& reader : readers->second) {
      if (graph.space.widen(types[reader], types[grown.front()])) grown.push_back(reader);
    }
  }
  for (auto& [name, variable] : graph.variables) {
    const bool is_copy = name.starts_with(kPreviousPrefix);
    graph.space.widen(variable.type, types[is_copy ? name.substr(kPreviousPrefix.size()) : name]);
  }
}

}  // namespace

Axes input_axes(const Space& space, const InputDefinition& input) {
  return at_line(input.line, [&] {
    Axes order;
    std::vector<int> lengths;
    for (const std::string& name : input.axes) {
      if (has(order, space.axis_named(name))) throw InputError("an input cannot have one axis twice");
      lengths.push_back(space.length(order.emplace_back(space.axis_named(name))));
    }
    space.planes(order);
    const std::vector<int>& shape = input.array.shape;
    if (!input.file.empty() &&
        (shape.size() != order.size() + 2 || !std::equal(lengths.begin(), lengths.end(), shape.begin()))) {
      throw InputError(fmt::format("the array's shape is ({}), but with {} it must be ({}{}height, width)",
                                   fmt::join(shape, ", "), space.spell(order), fmt::join(lengths, ", "),
                                   lengths.empty() ? "" : ", "));
    }
    return order;
  });
}

std::vector<io::NamedInput> inputs_of(const Description& description, const Space& space) {
  std::vector<io::NamedInput> inputs;
  if (description.inputs.empty() || description.takes_an_image())
    inputs.push_back({.name = "input", .is_colour = description.colour});
  for (const InputDefinition& own : description.inputs) {
    io::NamedInput input{.name = own.name, .is_signed = own.is_signed};
    for (const int axis : input_axes(space, own)) input.axes.push_back(space.length(axis));
    if (own.file.empty()) inputs.push_back(input);
  }
  return inputs;
}

std::vector<io::NamedInput> inputs_of(const Description& description, const Parameters& parameters) {
  Context context{.description = description, .parameters = parameters};
  return inputs_of(description,
                   description.inputs.empty() ? Space() : make_space(context, {.shown = Shape{1, 1}}));
}

Shape working_size(const Description& description, const Parameters& parameters, const Shape& shown) {
  const double scale = description.resizes() ? parameters.real("scale") : 1;
  if (scale == 1) return shown;
  const auto scaled = [&](int size) { return std::max(1, static_cast<int>(std::lround(size * scale))); };
  check_frame_size("`scale`", scaled(shown.width), scaled(shown.height));
  return {scaled(shown.width), scaled(shown.height), shown.features, shown.trials};
}

Graph translate(const Description& description, const Parameters& parameters, const Setup& setup) {
  constexpr int kMostReadings = 256;
  Context context{.description = description,
                  .parameters = parameters,
                  .is_dry_run = setup.is_dry_run,
                  .require_memory = setup.require_memory};
  context.free = setup.shown.free;
  Graph graph{.space = make_space(context, setup)};
  Typing typing = Typing::kUndecided;
  for (int readings = 0;; ++readings) {
    if (readings == kMostReadings) {
      throw InputError(fmt::format(
          "more than {} names in a row each take their shape, through a function, from one that is "
          "computed below; give them their shapes in 'start'",
          kMostReadings));
    }
    graph = {.space = std::move(graph.space), .variables = std::move(graph.variables)};
    graph.free = context.free;
    if (typing == Typing::kFinal) graph.varied = setup.shown.varied;
    Translator translator(context, setup, graph, typing);
    if (translator.run()) {
      spread_types(description, graph);
      continue;
    }
    if (typing == Typing::kFinal) break;
    typing = translator.has_put_off_a_default() ? Typing::kDefaulting : Typing::kFinal;
  }
  if (setup.shown.attention && !graph.reads_attention)
    throw InputError("no equation reads 'attention', so an attention map cannot act");
  context.fixed_keys.insert({kPixelsADegree, kFrameRate, kGamma});
  for (const std::string& key : context.fixed_keys) graph.varied.keys.erase(key);
  graph.kernel_bytes = context.kernel_bytes;
  return graph;
}

}  // namespace bipole::compiler
