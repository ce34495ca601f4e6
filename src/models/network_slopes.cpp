// The parts of a network that only a gradient needs.
#include "models/network.h"
#include "models/used_model.h"
#include "runtime/gaussian.h"
#include "runtime/tape.h"

namespace bipole {
namespace {

std::set<std::string> read_backwards(const compiler::Graph& graph) {
  compiler::Block roots;
  for (const auto& [stage, block] : graph.blocks) {
    if (stage >= compiler::Stage::kBackward) roots.insert(roots.end(), block.begin(), block.end());
  }
  const std::vector<bool> is_read = graph.reached_by(roots);
  std::set<std::string> names;
  for (std::size_t number = 0; number < is_read.size(); ++number) {
    if (is_read[number]) names.insert(graph.nodes[number].variable());
  }
  return names;
}

}  // namespace

Program Network::make_slopes(const compiler::Graph& graph) {
  using Origin = compiler::Variable::Origin;
  Program clear;
  if (graph.free.contains("input")) {
    image_slope_ = workspace_.field(image_);
    input_slope_ = workspace_.field(uploaded_);
    const auto back = [](int scaled, int shown) {
      return design::transposed(design::resizing(scaled, shown), shown);
    };
    clear.emplace_back(op::Fill{.out = image_slope_});
    finish_input_slope_ = Program{resample(image_slope_, input_slope_, back(image_.height, uploaded_.height),
                                           back(image_.width, uploaded_.width), workspace_)} +
                          clear;
    for (const auto& [name, variable] : graph.variables) {
      if (variable.origin != Origin::kInput) continue;
      reads_input_slope_ = reads_input_slope_ || graph.variables.contains(compiler::slope_by_variable(name));
      fields_[compiler::slope_by_variable(name)] =
          image_slope_.slice(variable.first_plane, graph.space.planes(variable.type.axes));
    }
  }
  for (const auto& [name, variable] : graph.variables) {
    if (variable.origin != Origin::kSlope || fields_.contains(name)) continue;
    clear.emplace_back(
        op::Fill{.out = fields_[name] = workspace_.field(graph.space.shape(variable.type, image_.trials))});
  }
  for (const auto& [name, free] : graph.slopes)
    gathered_.push_back({.key = free.key, .first_index = free.index, .field = fields_.at(name)});
  for (const auto& [name, kernel] : graph.free_kernels) {
    Taps& taps = free_kernels_[name] = {.values = kernel->values};
    for (const int axis : kernel->axes) taps.shape.push_back(graph.space.length(axis));
    if (kernel->is_kernel)
      taps.shape.insert(taps.shape.end(), {kernel->reach.height(), kernel->reach.width()});
  }
  return clear;
}

std::map<Timeline::Event, std::vector<Routine>> Network::routines_for_gradient(
    const compiler::Plan& plan, std::map<compiler::Stage, Program>& programs, const Program& rescale) {
  const auto described = [&](Routine forward, const Program& backward, const Tape::Writes& writes) {
    shown_.tape->describe(forward, workspace_.add(backward), writes);
    return forward;
  };
  const bool rescales = image_.width != uploaded_.width || image_.height != uploaded_.height;
  const Tape::Fields image(rescales ? 1 : 0, &image_);
  const Routine rescaling =
      described(used_.empty() ? workspace_.add(rescale) : rescale_, {}, {.state = image, .needed = image});
  const std::set<std::string> needed = read_backwards(plan.graph);
  std::map<compiler::Stage, Routine> of_stages;
  std::map<Timeline::Event, std::vector<Routine>> events;
  for (const auto& [event, stages] : plan.timeline) {
    if (event <= Timeline::Event::kNextFrame && !rescale.empty()) events[event].push_back(rescaling);
    for (const compiler::Stage stage : stages) {
      if (programs[stage].empty() && programs[backward_of(stage)].empty()) continue;
      Tape::Writes writes;
      for (const compiler::Assignment& root : plan.graph.blocks.at(stage)) {
        const bool is_kept = variables_.at(root.variable).origin == compiler::Variable::Origin::kKept;
        (is_kept ? writes.results : writes.state).push_back(&fields_.at(root.variable));
        if (!is_kept && needed.contains(root.variable)) writes.needed.push_back(writes.state.back());
      }
      if (!of_stages.contains(stage))
        of_stages[stage] = described(workspace_.add(programs[stage]), programs[backward_of(stage)], writes);
      events[event].push_back(of_stages[stage]);
    }
  }
  return events;
}

bool Network::has_input_slope() const {
  return reads_input_slope_ || std::ranges::any_of(used_, [](const compiler::UsedModel& model) {
           return model.network().has_input_slope();
         });
}

Program Network::finish_input_slope() const { return finish_input_slope_; }

std::vector<Network::Gathered> Network::gathered() const {
  std::vector<Gathered> all = gathered_;
  for (const compiler::UsedModel& model : used_) {
    for (Gathered inner : model.network().gathered()) {
      inner.key = model.name() + "." + inner.key;
      all.push_back(inner);
    }
  }
  return all;
}

std::map<std::string, Network::Taps> Network::free_kernels() const {
  auto all = free_kernels_;
  for (const compiler::UsedModel& model : used_) {
    for (const auto& [name, kernel] : model.network().free_kernels()) all[model.name() + "." + name] = kernel;
  }
  return all;
}

}  // namespace bipole
