// The part of the translation that reads the outputs, each in the unit that users expect of it.
#include <fmt/format.h>

#include "graph/operations/builtin.h"
#include "language/mistake.h"
#include "passes/translate.h"

namespace bipole::compiler {

Value Translator::as_map(const std::string& name, const std::shared_ptr<const Constant>& values,
                         const Type& type) {
  return read(name, {.type = type, .origin = Variable::Origin::kArray, .values = values});
}

void Translator::read_output(const OutputDefinition& output) {
  Space& space = graph_.space;
  Value value = evaluator_.formula(output.value, output.line == 0 ? outputs_ : Bindings());
  const Dimension dimension = value.dimension;
  if (value.is_kernel()) {
    if (!value.taps_of.empty()) context_.fixed(kTapsPrefix + value.taps_of);
    const std::shared_ptr<const Constant> kernel = builder_.constant(value.held());
    const Reach& reach = kernel->reach;
    const Grid grid = Grid::of(GridAxis().extended(reach.left, reach.width()),
                               GridAxis().extended(reach.up, reach.height()), Border::kZero);
    value = as_map("#kernel " + output.name, kernel, {.axes = kernel->axes, .grid = space.add(grid)});
  }
  value = outputs_[output.name] = crop(builder_, value).with(dimension);
  const Type type = builder_.type_of(value);
  if (!space.grid_of(type).packing.empty())
    throw InputError("an output cannot be " + space.grid_of(type).packing);
  const bool is_flow =
      output.name == description_.flow && type.axes == Axes{space.axis_named("component")} && type.has_grid();
  const bool is_a_speed = dimension.is(1, -1);
  const bool has_degrees =
      context_.parameters.has(kPixelsADegree) && context_.parameters.real(kPixelsADegree) > 0;
  if (is_flow) {
    if (is_a_speed) value = builder_.scaled(value, context_.frame_ms());
    if (description_.has_implied_forms) value = resize(builder_, value, builder_.zero({.grid = kInputGrid}));
  } else if (has_degrees && !dimension.is_mixed && (is_a_speed || dimension.is(1, 0))) {
    value = builder_.scaled(value, (is_a_speed ? 1000 : 1) / context_.pixels_a_degree());
    graph_.units[output.name] = is_a_speed ? "deg/s" : "deg";
  } else if (dimension == Dimension{.time = 1}) {
    graph_.units[output.name] = "ms";
  }
  graph_.outputs.push_back(
      {.variable = output.name, .node = builder_.broadcast(value, builder_.type_of(value))});
}

void Translator::read_outputs() {
  part_ = Part::kOutput;
  evaluation_ = {};
  for (const OutputDefinition& output : description_.outputs) {
    const auto read_it = [&] { at_line(output.line, [&] { read_output(output); }); };
    output.line > 0 ? read_it() : in_file(fmt::format("'{:.80}'", output.value.text), read_it);
  }
}

}  // namespace bipole::compiler
