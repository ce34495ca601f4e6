// A graph, wired into a workspace.
#include <cmath>
#include <set>

#include "models/files/lowering.h"
#include "models/files/used_model.h"
#include "models/stages.h"

namespace bipole::files {
namespace {

using Origin = Variable::Origin;

/// The variables that one run of the block leaves for the next.
std::set<std::string> carried_by(const Graph& graph, const Block& block, const Schedule& schedule) {
  std::set<std::string> names;
  for (const auto& [number, place] : schedule.places) {
    const Node& node = graph.nodes[number];
    if (node.kind == Node::Kind::kVariable && std::ranges::count(block, node.name, &Assignment::variable) > 0)
      names.insert(node.name);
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
    Setup setup{.image = {stage_.image, input.attention}};
    for (const Use& use : file.uses) {
      std::ranges::copy(used_.emplace_back(use, parameters, stage_.image, workspace).givens(),
                        std::back_inserter(setup.givens));
    }
    Graph graph = file.graph(parameters, setup);

    const Schedule start = make_schedule(graph, graph.start), frame = make_schedule(graph, graph.frame),
                   loop = make_schedule(graph, graph.loop);
    std::vector<Schedule> outputs;
    for (const Assignment& output : graph.outputs)
      outputs.push_back(make_schedule(graph, {{.node = window_of(graph, output.node).node}}));
    std::int64_t arena_floats = std::max({start.arena_floats, frame.arena_floats, loop.arena_floats});
    for (const Schedule& output : outputs) arena_floats = std::max(arena_floats, output.arena_floats);

    const auto seed = static_cast<std::uint32_t>(parameters.has("seed") ? parameters.integer("seed") : 0);
    const Lowering::Memory memory{
        .variables = make_variables(graph),
        .arena = workspace.arena(arena_floats, input.trials),
        .noise = {.trial_numbers = trial_numbers(input.trials), .seed = seed, .stream = op::Stream::kModel}};
    for (UsedModel& model : used_) model.connect(stage_.image, memory.noise.trial_numbers, memory.variables);
    Lowering lowering(graph, memory, workspace);
    resize_ = workspace.add(stage_.program);
    start_ = workspace.add(lowering.program(start));
    frame_ = workspace.add(lowering.program(frame));
    loop_ = workspace.add(lowering.program(loop));
    const std::set<std::string> carried = carried_by(graph, graph.loop, loop);
    is_recurrent_ = !carried.empty();
    for (std::size_t i = 0; i < outputs.size(); ++i)
      offer_output(graph, graph.outputs[i], outputs[i], lowering);
    watch(graph, memory.variables, carried);
  }

  void reset() override {
    workspace_.run(clear_);
    for (UsedModel& model : used_) model.network().reset();
    frames_ = 0;
  }

  bool step(const float* frame) override {
    upload(frame);
    workspace_.run(resize_);
    bool is_ready = true;
    for (UsedModel& model : used_) is_ready = model.step() && is_ready;
    if (frames_++ == 0) workspace_.run(start_);
    workspace_.run(frame_);
    is_settled_ = false;
    if (is_ready) iterate(1);
    return is_ready;
  }

  void iterate(int loops) override {
    if (loops == 0 || is_settled_) return;
    workspace_.run(loop_, is_recurrent_ ? loops : 1);
    is_settled_ = !is_recurrent_ && !attention_map_.present();
  }

  State state() override {
    State all = Network::state();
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
    const auto has_diverged = [&](const Watched& area) {
      return !std::isfinite(workspace_.backend().summarize(area.field).sum);
    };
    if (std::ranges::none_of(watched_,
                             [&](const Watched& area) { return area.is_sentinel && has_diverged(area); }))
      return std::nullopt;
    return Divergence{.area = std::ranges::find_if(watched_, has_diverged)->name};
  }

 private:
  struct Watched {
    std::string name;
    Field field;
    int line;
    bool is_sentinel;
  };

  Field coordinates(const Shape& shape, bool along_x) {
    return workspace_.constant(shape, [&](int, std::span<float> values) {
      for (std::int64_t cell = 0; cell < std::ssize(values); ++cell)
        values[cell] = static_cast<float>(along_x ? cell % shape.width : cell / shape.width % shape.height);
    });
  }

  std::map<std::string, Field> make_variables(const Graph& graph) {
    std::map<std::string, Field> fields;
    Program clear;
    for (const auto& [name, variable] : graph.variables) {
      const Shape shape = graph.space.shape(variable.type, stage_.image.trials);
      if (variable.origin == Origin::kColumns || variable.origin == Origin::kRows) {
        fields[name] = coordinates(shape, variable.origin == Origin::kColumns);
        continue;
      }
      const Field& field = fields[name] =
          variable.origin == Origin::kInput ? stage_.image : workspace_.field(shape);
      if (variable.origin == Origin::kAttention) {
        attention_step_ = workspace_.add({resize(attention_map_, field, workspace_)});
        continue;
      }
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
                          .is_sentinel = carried.contains(name)});
    }
    std::ranges::stable_sort(watched_, {}, &Watched::line);
    if (!watched_.empty()) watched_.back().is_sentinel = true;
  }

  void offer_output(const Graph& graph, const Assignment& output, const Schedule& schedule,
                    Lowering& lowering) {
    const Type& type = graph.nodes[output.node].type;
    const Shape shape = graph.space.shape(type);
    const Window window = window_of(graph, output.node);
    const Field field =
        lowering.field(schedule, window.node).window(window.margin, window.margin, shape.width, shape.height);
    const double cell = type.has_grid() ? graph.space.grids[type.grid].spacing : 0;
    Readable readable{{.name = output.variable, .spacing = cell * stage_.spacing}, field};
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
  Step clear_, resize_, start_, frame_, loop_;
  bool is_recurrent_ = true, is_settled_ = false;
};

}  // namespace

std::unique_ptr<Network> wire(const ModelFile& file, const Parameters& parameters, const Input& input,
                              Workspace& workspace) {
  return std::make_unique<FileNetwork>(file, parameters, input, workspace);
}

}  // namespace bipole::files
