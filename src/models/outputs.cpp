// How a network's outputs are laid out for those who read them.
#include <regex>

#include "language/mistake.h"
#include "models/network.h"
#include "passes/lower.h"
#include "runtime/gaussian.h"
#include "runtime/tape.h"

namespace bipole {
namespace {

design::Matrix for_pairs(const design::Matrix& each) {
  design::Matrix both(2 * each.size());
  for (int i = 0; i < std::ssize(both); ++i) {
    for (const auto& [source, weight] : each[i / 2]) both[i][2 * source + i % 2] = weight;
  }
  return both;
}

/// The transpose of `as_flow`. `slope` becomes the field that it reads.
Program from_flow(const Readable& output, Field& slope, const Shape& input, const Shape& image, double factor,
                  Workspace& workspace) {
  const Field own = std::exchange(slope, workspace.field(input.with_features(2)));
  const std::array pixels{GridAxis::from_edge(input.width), GridAxis::from_edge(input.height)};
  const std::array places = output.places.value_or(pixels);
  const auto back = [&](int side) {
    return design::transposed(linear_between(places[side], pixels[side]), places[side].cells);
  };
  return {resample(slope.slice(0), own.slice(0), back(1),
                   design::scaled(back(0), factor * input.width / image.width), workspace),
          resample(slope.slice(1), own.slice(1), back(1),
                   design::scaled(back(0), factor * input.height / image.height), workspace)};
}

/// The speed of a pixel a frame.
double in_degrees_a_second(const Parameters& parameters) {
  for (const char* key : {compiler::kPixelsADegree, compiler::kFrameRate}) {
    if (parameters.real(key) == 0) throw InputError(fmt::format("flow in deg/s needs `set={}=N`", key));
  }
  return parameters.real(compiler::kFrameRate) / parameters.real(compiler::kPixelsADegree);
}

/// The two planes of `output` become (u, v) pairs at the input's size, in its pixels. `image` has the size
/// that the model works at.
Program as_flow(Readable& output, const Shape& input, const Shape& image, double factor,
                Workspace& workspace) {
  const Field pairs = workspace.pairs(output.field.with_features(1));
  Program program{op::Interleave{.in = output.field,
                                 .out = pairs,
                                 .scale_x = static_cast<float>(factor * input.width / image.width),
                                 .scale_y = static_cast<float>(factor * input.height / image.height)}};
  const std::array pixels{GridAxis::from_edge(input.width), GridAxis::from_edge(input.height)};
  const std::array places = output.places.value_or(pixels);
  output = {{.name = output.name,
             .axes = {"y", "x", "uv"},
             .shape = {input.height, input.width, 2},
             .form = Output::Form::kFlow},
            pairs};
  output.places = pixels;
  if (places == pixels) return program;
  // The pairs are enlarged as they lie, so the input's size is written only once.
  output.field = workspace.pairs(input.with_features(1));
  program.emplace_back(resample(pairs, output.field, linear_between(places[1], pixels[1]),
                                for_pairs(linear_between(places[0], pixels[0])), workspace));
  return program;
}

void require_table(const Output& output, int line) {
  static const std::regex names("[A-Za-z]\\w{0,40}(, [A-Za-z]\\w{0,40}){0,99}");
  if (output.shape.size() != 2 || output.spacing > 0 || !std::regex_match(output.axes[1], names) ||
      std::ranges::count(output.axes[1], ',') + 1 != output.shape[1])
    throw compiler::Mistake(
        line, "a table needs just two axes, and the second's label names its columns, as in \"id, x, y\"");
  for (const char* taken : {"times", "traces", "lip", "recorded"}) {
    if (output.name == taken)
      throw compiler::Mistake(line, "a run has its own " + output.name + ".csv; rename the table");
  }
}

}  // namespace

void Network::add_output(const compiler::Plan& plan, int index, compiler::Lowerer& lowerer,
                         std::map<compiler::Stage, Program>& programs) {
  const compiler::Description& description = file_.description;
  const compiler::Space& space = plan.graph.space;
  const auto& [name, root] = plan.graph.outputs[index];
  const auto& [schedule, whole, margin] = plan.outputs[index];
  const compiler::Type& type = plan.graph.nodes[root].type;
  const compiler::Grid grid = space.grid_of(type);
  const bool is_map = type.has_grid() && grid.row.empty();
  const double scale = description.resizes() ? parameters_.real("scale") : 1;
  Readable output{{.name = name, .axes = {}, .shape = {}, .spacing = is_map ? grid.spacing / scale : 0},
                  lowerer.field(schedule, whole).window(margin, margin, grid.width, grid.height)};
  for (const int axis : type.axes) {
    const compiler::NamedAxis& named = space.axes[axis];
    output.channels.push_back(named);
    output.axes.push_back(named.label.empty() ? named.name : named.label);
    output.shape.push_back(space.length(axis));
  }
  const bool has_a_velocity = output.axes == std::vector<std::string>{"component"} && output.shape[0] == 2;
  if (is_map) {
    const std::array places =
        grid == space.shown
            ? std::array{GridAxis::from_edge(shown_.width), GridAxis::from_edge(shown_.height)}
            : std::array{grid.columns.magnified(1.0 * shown_.width / image_.width),
                         grid.rows.magnified(1.0 * shown_.height / image_.height)};
    output.places = places;
    output.origin = {places[0].origin, places[1].origin};
    output.axes.insert(output.axes.end(), {"y", "x"});
    output.shape.insert(output.shape.end(), {grid.height, grid.width});
  } else if (type.has_grid()) {
    output.axes.push_back(grid.row);
    output.shape.push_back(grid.width);
  }

  Program program = lowerer.program(schedule);
  Program backward = programs[stage_after(compiler::Stage::kOutputBackward, index)];
  Field slope = fields_.contains(compiler::slope_by_output(name))
                    ? fields_.at(compiler::slope_by_output(name))
                    : Field();
  const bool is_a_flow = name == description.flow;
  if (is_a_flow || std::ranges::count(description.masks, name) > 0) {
    if (is_map && is_a_flow && has_a_velocity) {
      const bool is_in_degrees = parameters_.has("flow_unit") && value_of(parameters_, "flow_unit") ==
                                                                     Parameters::Value(std::string("deg/s"));
      const double factor = is_in_degrees ? in_degrees_a_second(parameters_) : 1;
      if (slope.present()) backward = from_flow(output, slope, shown_, image_, factor, workspace_) + backward;
      program += as_flow(output, shown_, image_, factor, workspace_);
      if (is_in_degrees) output.unit = "deg/s";
    }
    if (is_map && !is_a_flow && type.axes.empty()) output.form = Output::Form::kMask;
    if (output.form == Output::Form::kArray && !description.has_implied_forms)
      throw compiler::Mistake(description.outputs[index].line,
                              is_a_flow ? "flow needs y, x and just the axis 'component'"
                                        : "a mask needs y and x, and no other axis");
  }
  if (std::ranges::count(description.tables, name) > 0) {
    require_table(output, description.outputs[index].line);
    output.form = Output::Form::kTable;
  }
  if (plan.graph.units.contains(name)) output.unit = plan.graph.units.at(name);
  if (name.starts_with("formula.") && bytes_of(output) != sizeof(float)) {
    throw InputError(fmt::format(
        "'{:.80}' must come to one number, but it still has {}; reduce it, as with {}",
        description.outputs[index].value.text, type.axes.empty() ? "y and x" : space.spell(type.axes),
        type.axes.empty() ? "centre(...) or mean(..., over=space)" : "[AXIS=INDEX] or mean(..., over=AXIS)"));
  }
  output.waits_for_decision =
      std::ranges::any_of(schedule.stores, [&](const compiler::Schedule::Store& store) {
        return !store.variable.empty() && variables_.at(store.variable).is_decided;
      });
  output.prepare = workspace_.add(program);
  output.slope = slope;
  if (shown_.tape != nullptr) shown_.tape->describe(output.prepare, workspace_.add(backward), {});
  output.finite_check = FiniteCheck({{.name = name, .field = output.field}}, workspace_);
  readables_.push_back(output);
}

}  // namespace bipole
