// A graph, wired into a workspace.
#include <cmath>
#include <set>

#include "models/files/invariants.h"
#include "models/files/lowering.h"
#include "models/files/used_model.h"
#include "models/stages.h"

namespace bipole::files {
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

class FileNetwork final : public Network {
 public:
  FileNetwork(const ModelFile& file, const Parameters& parameters, const Input& input, Workspace& workspace)
      : Network(input, workspace),
        stage_(input, defined(file.description.parameters, "scale") == nullptr ? parameters.real("scale") : 1,
               workspace) {
    input_field_ = stage_.uploaded;
    Graph graph = wire_uses(file, parameters, input);
    loops_at_once_ = graph.loops_at_once;
    frames_needed_ = file.description.frames;
    starts_each_frame_ = file.description.starts_each_frame;

    const Schedule invariants = make_schedule(graph, hoist_invariants(graph));
    const Schedule start = make_schedule(graph, graph.start);
    const Schedule frame = make_schedule(graph, graph.frame);
    const Schedule loop = make_schedule(graph, graph.loop);
    const Schedule first_loop = make_schedule(graph, graph.first_loop.value_or(Block()));
    const Schedule check = make_schedule(graph, graph.check);
    std::vector<Schedule> outputs;
    for (const Assignment& output : graph.outputs)
      outputs.push_back(make_schedule(graph, {{.variable = "", .node = window_of(graph, output.node).node}}));
    std::int64_t arena_floats = std::max({start.arena_floats, frame.arena_floats, invariants.arena_floats,
                                          loop.arena_floats, first_loop.arena_floats, check.arena_floats});
    for (const Schedule& output : outputs) arena_floats = std::max(arena_floats, output.arena_floats);

    const auto seed = static_cast<std::uint32_t>(parameters.has("seed") ? parameters.integer("seed") : 0);
    const Lowering::Memory memory{
        .variables = make_variables(graph, input),
        .arena = workspace.arena(arena_floats, input.trials),
        .noise = {.trial_numbers = trial_numbers(input.trials), .seed = seed, .stream = op::Stream::kModel}};
    for (UsedModel& model : used_) model.connect(stage_.image, memory.noise.trial_numbers, memory.variables);
    Lowering lowering(graph, memory, workspace);
    resize_ = workspace.add(stage_.program);
    start_ = workspace.add(lowering.program(start));
    frame_ = workspace.add(lowering.program(frame));
    invariants_ = workspace.add(lowering.program(invariants));
    if (!graph.loop.empty()) loop_ = workspace.add(lowering.program(loop));
    if (graph.first_loop) first_loop_ = workspace.add(lowering.program(first_loop));
    check_ = workspace.add(lowering.program(check));
    for (std::size_t i = 0; i < outputs.size(); ++i)
      add_output_of(graph, graph.outputs[i], outputs[i], lowering);
    watch(graph, memory.variables, carried_by(graph, graph.loop, loop));
  }

  void reset() override {
    workspace_.run(clear_);
    for (UsedModel& model : used_) model.network().reset();
    frames_ = 0;
    loops_ = 0;
  }

  bool step(const float* frame) override {
    upload(frame);
    workspace_.run(resize_);
    bool is_ready = frames_ + 1 >= frames_needed_;
    for (UsedModel& model : used_) is_ready = model.step() && is_ready;
    if (frames_++ == 0) workspace_.run(start_);
    workspace_.run(frame_);
    has_invariants_ = false;
    if (starts_each_frame_) loops_ = 0;
    if (!is_ready) return false;
    if (first_loop_) run_loops(first_loop_, 1);
    iterate(loops_at_once_ - (first_loop_ ? 1 : 0));
    return true;
  }

  void iterate(int loops) override { run_loops(loop_, loops); }

  void attend(const float* map) override {
    Network::attend(map);
    has_invariants_ = false;
  }

  State state() override {
    State all = Network::state();
    all.counters.push_back(&loops_);
    for (UsedModel& model : used_) {
      const State inner = model.network().state();
      all.fields.insert(all.fields.end(), inner.fields.begin(), inner.fields.end());
      all.counters.insert(all.counters.end(), inner.counters.begin(), inner.counters.end());
    }
    return all;
  }

  std::optional<Divergence> divergence() override {
    for (UsedModel& model : used_) {
      if (const std::optional<Divergence> found = model.network().divergence())
        return Divergence{.area = model.name() + "." + found->area, .step = found->step};
    }
    if (std::optional<Divergence> raised = first_alarm()) return raised;
    const auto has_diverged = [&](const Watched& area) {
      return !std::isfinite(workspace_.backend().summarize(area.field).sum);
    };
    if (std::ranges::none_of(watched_,
                             [&](const Watched& area) { return area.is_probe && has_diverged(area); }))
      return std::nullopt;
    return Divergence{.area = std::ranges::find_if(watched_, has_diverged)->name};
  }

 private:
  struct Watched {
    std::string name;
    Field field;
    int line;
    bool is_probe;
  };

  void run_loops(const std::optional<Routine>& loop, int count) {
    if (count == 0) return;
    if (!has_invariants_) workspace_.run(invariants_);
    has_invariants_ = true;
    if (loop) workspace_.run(*loop, count);
    loops_ += count;
  }

  /// Wires the models that the file uses, and returns its graph.
  Graph wire_uses(const ModelFile& file, const Parameters& parameters, const Input& input) {
    Setup setup{.image = {stage_.image, input.attention}};
    setup.image.supplied = input.supplied;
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

  std::optional<Divergence> first_alarm() {
    if (alarms_.empty()) return std::nullopt;
    workspace_.run(check_);
    std::optional<Divergence> first;
    for (const auto& [name, field] : alarms_) {
      const auto count = static_cast<std::int64_t>(workspace_.backend().summarize(field).largest);
      const std::int64_t step = loops_ - count + 1;
      if (count > 0 && (!first || step < first->step)) first = {.area = name, .step = step};
    }
    return first;
  }

  Field coordinates(const Shape& shape, bool along_x) {
    return workspace_.constant(shape, [&](int, std::span<float> values) {
      for (std::int64_t cell = 0; cell < std::ssize(values); ++cell)
        values[cell] = static_cast<float>(along_x ? cell % shape.width : cell / shape.width % shape.height);
    });
  }

  std::map<std::string, Field> make_variables(const Graph& graph, const Input& input) {
    std::map<std::string, Field> fields;
    Program clear;
    for (const auto& [name, variable] : graph.variables) {
      const Shape shape = graph.space.shape(variable.type, stage_.image.trials);
      if (variable.origin == Origin::kColumns || variable.origin == Origin::kRows) {
        fields[name] = coordinates(shape, variable.origin == Origin::kColumns);
        continue;
      }
      if (variable.origin == Origin::kSupplied) {
        fields[name] = defined(input.supplied, variable.subject)->field;
        continue;
      }
      const Field& field = fields[name] =
          variable.origin == Origin::kInput ? stage_.image : workspace_.field(shape);
      if (variable.origin == Origin::kAttention) {
        place_attention_ = workspace_.add({resize(attention_map_, field, workspace_)});
        continue;
      }
      if (variable.origin == Origin::kInvariant) continue;
      if (variable.origin == Origin::kAlarm) alarms_.emplace_back(variable.subject, field);
      state_.push_back(field);
      clear.emplace_back(op::Fill{.out = field});
    }
    clear_ = workspace_.add(clear);
    return fields;
  }

  /// The first name to have diverged is reported. To find out whether any has, it is enough to look at what a
  /// loop carries to the next, and at the last.
  void watch(const Graph& graph, const std::map<std::string, Field>& fields,
             const std::set<std::string>& carried) {
    for (const auto& [name, variable] : graph.variables) {
      if (variable.origin != Origin::kEquation || name.starts_with('#')) continue;
      watched_.push_back({.name = name,
                          .field = fields.at(name),
                          .line = variable.line,
                          .is_probe = carried.contains(name)});
    }
    std::ranges::stable_sort(watched_, {}, &Watched::line);
    if (!watched_.empty()) watched_.back().is_probe = true;
  }

  void add_output_of(const Graph& graph, const Assignment& output, const Schedule& schedule,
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
    if (output.variable == "flow" && type.has_grid() &&
        readable.axes == std::vector<std::string>{"component"} && shape.features == 2) {
      readables_.push_back(flow_output(field, cell, 1, stage_, workspace_, lowering.program(schedule)));
      readables_.back().can_diverge = true;
      return;
    }
    if (type.has_grid()) {
      readable.axes.insert(readable.axes.end(), {"y", "x"});
      readable.shape.insert(readable.shape.end(), {shape.height, shape.width});
    }
    readable.prepare = workspace_.add(lowering.program(schedule));
    readables_.push_back(readable);
  }

  InputStage stage_;
  std::vector<UsedModel> used_;
  std::vector<Watched> watched_;
  std::vector<std::pair<std::string, Field>> alarms_;
  Routine clear_, resize_, start_, frame_, invariants_, check_;
  std::optional<Routine> loop_, first_loop_;
  int frames_needed_ = 1;
  int loops_at_once_ = 1;
  bool starts_each_frame_ = false;
  bool has_invariants_ = false;
  std::int64_t loops_ = 0;  // since the start
};

}  // namespace

std::unique_ptr<Network> wire(const ModelFile& file, const Parameters& parameters, const Input& input,
                              Workspace& workspace) {
  return std::make_unique<FileNetwork>(file, parameters, input, workspace);
}

}  // namespace bipole::files
