#include "models/file_network.h"

#include <algorithm>

#include "passes/hoist.h"

namespace bipole::compiler {
namespace {

using Origin = Variable::Origin;

/// The variables that one run of the block leaves for the next, or that stand in for them.
std::set<std::string> carried_by(const Graph& graph, const Block& block, const Schedule& schedule) {
  std::set<std::string> names;
  for (const auto& [number, place] : schedule.places) {
    const Node& node = graph.nodes[number];
    if (node.kind == Node::Kind::kVariable && std::ranges::count(block, node.name, &Assignment::variable) > 0)
      names.insert(node.name);
  }
  // A fused read-out is much smaller than its area, and stands in for it.
  for (const Assignment& summary : block) {
    const Node& node = graph.nodes[summary.node];
    if (!std::holds_alternative<blocks::ReadOut>(node.block) || !node.type.axes.empty()) continue;
    const auto area = std::ranges::find(block, node.inputs[0], &Assignment::node);
    if (area != block.end() && names.erase(area->variable) > 0) names.insert(summary.variable);
  }
  return names;
}

/// An output that is a part of a larger grid is read where it lies.
struct Window {
  int node;
  int margin = 0;
};

Window window_of(const Graph& graph, int output) {
  const Node& node = graph.nodes[output];
  const bool is_crop =
      node.kind == Node::Kind::kRegrid && node.regrid == Node::Regrid::kPlace && node.count > 0;
  return is_crop ? Window{.node = node.inputs[0], .margin = node.count} : Window{.node = output};
}

bool waits_for_decision(const Graph& graph, const Schedule& output) {
  return std::ranges::any_of(output.stores, [&](const Schedule::Store& store) {
    return !store.variable.empty() && graph.variables.at(store.variable).is_decided;
  });
}

double scale_of(const Description& description, const Parameters& parameters) {
  return description.resizes() ? parameters.real("scale") : 1;
}

}  // namespace

FileNetwork::FileNetwork(const ModelFile& file, const Parameters& parameters, const Input& input,
                         Workspace& workspace, const std::vector<Given>& givens)
    : Network(input, workspace),
      file_(file),
      parameters_(parameters),
      shown_(input),
      stage_(input, scale_of(file.description, parameters), workspace) {
  input_field_ = stage_.uploaded;
  Graph graph = wire_uses(file, parameters, input, givens);
  workspace.count_on_host(graph.kernel_bytes);
  loops_at_once_ = graph.loops_at_once;
  hoist_invariants(graph);
  variables_ = graph.variables;

  std::int64_t arena_floats = 0;
  const auto scheduled = [&](const Block& block) {
    Schedule schedule = make_schedule(graph, block);
    arena_floats = std::max(arena_floats, schedule.arena_floats);
    return schedule;
  };
  std::map<Stage, Schedule> schedules;
  for (const auto& [stage, block] : graph.blocks) schedules[stage] = scheduled(block);
  std::vector<Schedule> outputs;
  for (const Assignment& output : graph.outputs)
    outputs.push_back(scheduled({{.variable = "", .node = window_of(graph, output.node).node}}));

  make_variables(graph, input);
  const auto seed = static_cast<std::uint32_t>(parameters.has("seed") ? parameters.integer("seed") : 0);
  const Lowering::Memory memory{.variables = fields_,
                                .arena = workspace.arena(arena_floats, input.trials),
                                .noise = {.trial_numbers = trial_numbers(input.trials), .seed = seed}};
  for (UsedModel& model : used_) model.connect(stage_.image, memory.noise.trial_numbers, fields_);
  Lowering lowering(graph, memory, workspace);
  for (const auto& [stage, schedule] : schedules) {
    // The checks have a budget of their own, since they grow with the model.
    const bool is_check = stage == Stage::kMoments || stage == Stage::kDecisionMoments;
    programs_[stage] = is_check ? lowering.unlimited_program(schedule) : lowering.program(schedule);
  }
  resize_ = workspace.add(stage_.program);
  invariants_ = workspace.add(programs_[Stage::kInvariants]);
  for (std::size_t i = 0; i < outputs.size(); ++i)
    add_output_of(graph, graph.outputs[i], outputs[i], lowering);
  const Stage loop = graph.blocks.contains(Stage::kLoop) ? Stage::kLoop : Stage::kFirstLoop;
  watch(carried_by(graph, graph.blocks.at(loop), schedules.at(loop)));
}

void FileNetwork::reset() {
  workspace_.run(clear_);
  for (UsedModel& model : used_) model.network().reset();
  stability_.reset();
  frames_ = loops_run_ = 0;
}

void FileNetwork::expect_frames(int count) {
  for (UsedModel& model : used_) model.expect_frames(count);
}

void FileNetwork::take_frame(const FrameView& frame, Routine routine) {
  upload(frame);
  if (!used_.empty()) workspace_.run(resize_);
  for (UsedModel& model : used_) model.step();
  workspace_.run(routine);
  ++frames_;
}

Program FileNetwork::frame_program(bool is_first) {
  Program program = used_.empty() ? stage_.program : Program();
  if (is_first) program += programs_[Stage::kStart];
  return program + programs_[Stage::kFrame];
}

void FileNetwork::run_loops(const std::optional<Routine>& loop, int count) {
  if (count == 0) return;
  if (!has_invariants_) workspace_.run(invariants_);
  has_invariants_ = true;
  loops_run_ += count;
  if (loop) workspace_.run(*loop, count);
}

void FileNetwork::attend(const float* map) {
  Network::attend(map);
  has_invariants_ = false;
}

Network::State FileNetwork::state() {
  State all = Network::state();
  for (UsedModel& model : used_) {
    const State inner = model.network().state();
    all.fields.insert(all.fields.end(), inner.fields.begin(), inner.fields.end());
    all.counters.insert(all.counters.end(), inner.counters.begin(), inner.counters.end());
  }
  return all;
}

/// Wires the models that the file uses, and returns its graph.
Graph FileNetwork::wire_uses(const ModelFile& file, const Parameters& parameters, const Input& input,
                             const std::vector<Given>& givens) {
  Setup setup{.image = {stage_.image, input.attention},
              .givens = givens,
              .frames_needed = file.frames_needed(),
              .require_memory = [&](std::size_t bytes) { workspace_.require_on_host(bytes); }};
  setup.image.supplied = input.supplied;
  setup.image.is_traced = input.is_traced;
  for (const Use& use : file.uses) {
    std::ranges::copy(use.is_optional
                          ? planned_givens(use, parameters, stage_.image)
                          : used_.emplace_back(use, parameters, stage_.image, workspace_).givens(),
                      std::back_inserter(setup.givens));
  }
  Graph graph = file.graph(parameters, setup);
  for (const Use& use : file.uses) {
    const bool is_read = std::ranges::any_of(graph.variables, [&](const auto& entry) {
      return entry.second.origin == Origin::kUse && entry.first.starts_with(use.name + ".");
    });
    if (use.is_optional && is_read) used_.emplace_back(use, parameters, stage_.image, workspace_);
  }
  return graph;
}

Field FileNetwork::coordinates(const Shape& shape, bool along_x) {
  return workspace_.constant(shape, [&](int, std::span<float> values) {
    for (std::int64_t cell = 0; cell < std::ssize(values); ++cell)
      values[cell] = static_cast<float>(along_x ? cell % shape.width : cell / shape.width % shape.height);
  });
}

void FileNetwork::make_variables(const Graph& graph, const Input& input) {
  make_moments();
  Program clear;
  for (const auto& [name, variable] : graph.variables) {
    if (variable.origin == Origin::kMoment) continue;
    const Shape shape = graph.space.shape(variable.type, stage_.image.trials);
    if (variable.origin == Origin::kColumns || variable.origin == Origin::kRows) {
      fields_[name] = coordinates(shape, variable.origin == Origin::kColumns);
      continue;
    }
    if (variable.origin == Origin::kSupplied) {
      fields_[name] = defined(input.supplied, variable.subject)->field;
      continue;
    }
    const Field& field = fields_[name] =
        variable.origin == Origin::kInput ? stage_.image : workspace_.field(shape);
    if (variable.origin == Origin::kAttention) {
      place_attention_ = workspace_.add({resize(attention_map_, field, workspace_)});
      continue;
    }
    if (variable.origin == Origin::kInvariant || variable.is_decided) continue;
    if (variable.origin == Origin::kAlarm) alarms_.emplace_back(variable.subject, field);
    state_.push_back(field);
    clear.emplace_back(op::Fill{.out = field});
  }
  clear_ = workspace_.add(clear);
}

void FileNetwork::add_output_of(const Graph& graph, const Assignment& output, const Schedule& schedule,
                                Lowering& lowering) {
  const Type& type = graph.nodes[output.node].type;
  const Shape shape = graph.space.shape(type);
  const Window window = window_of(graph, output.node);
  const Field field =
      lowering.field(schedule, window.node).window(window.margin, window.margin, shape.width, shape.height);
  const double cell = type.has_grid() ? graph.space.grids[type.grid].spacing : 0;
  Readable readable{{.name = output.variable, .axes = {}, .shape = {}, .spacing = cell * stage_.spacing},
                    field};
  for (const int axis : type.axes) {
    const NamedAxis& named = graph.space.axes[axis];
    readable.channels.push_back(named);
    readable.axes.push_back(named.label.empty() ? named.name : named.label);
    readable.shape.push_back(graph.space.length(axis));
  }
  if (cell > 0) {
    const Grid& grid = graph.space.grids[type.grid];
    const std::array places{grid.columns.magnified(1.0 * shown_.width / stage_.image.width),
                            grid.rows.magnified(1.0 * shown_.height / stage_.image.height)};
    readable.places = places;
    readable.origin = {places[0].origin, places[1].origin};
  }
  if (output.variable == "flow" && cell > 0 && readable.axes == std::vector<std::string>{"component"} &&
      shape.features == 2) {
    readables_.push_back(flow_output(field, cell, 1, stage_, workspace_, lowering.program(schedule)));
    readables_.back().finite_check =
        FiniteCheck({{.name = "flow", .field = readables_.back().field}}, workspace_);
    return;
  }
  if (type.has_grid() && !graph.space.grids[type.grid].row.empty()) {
    readable.axes.push_back(graph.space.grids[type.grid].row);
    readable.shape.push_back(shape.width);
  } else if (type.has_grid()) {
    readable.axes.insert(readable.axes.end(), {"y", "x"});
    readable.shape.insert(readable.shape.end(), {shape.height, shape.width});
  }
  if (waits_for_decision(graph, schedule)) decided_outputs_.insert(output.variable);
  readable.prepare = workspace_.add(lowering.program(schedule));
  readable.finite_check = FiniteCheck({{.name = readable.name, .field = field}}, workspace_);
  readables_.push_back(readable);
}

std::unique_ptr<Network> wire(const ModelFile& file, const Parameters& parameters, const Input& input,
                              Workspace& workspace) {
  return (file.description.trial ? wire_trial : wire_frames)(file, parameters, input, workspace);
}

}  // namespace bipole::compiler
