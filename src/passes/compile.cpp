#include "passes/compile.h"

#include "passes/passes.h"
#include "passes/timeline.h"

namespace bipole::compiler {
namespace {

Plan::Output window_of(const Graph& graph, int output) {
  const Node& own = graph.nodes[output];
  const auto* regrid = own.as<node::Regrid>();
  const auto* place = regrid != nullptr ? std::get_if<node::rule::Place>(&regrid->rule) : nullptr;
  const bool is_crop = place != nullptr && place->offset > 0 && regrid->transfer == op::Transfer::kLinear;
  return {.schedule = {}, .node = is_crop ? own.inputs[0] : output, .margin = is_crop ? place->offset : 0};
}

}  // namespace

Plan compile(const Description& description, const Parameters& parameters, const Setup& setup) {
  Graph written = translate(description, parameters, setup);
  // The gradient of what no loop changes is taken once, so hoisting then comes first.
  const bool has_gradient = !written.free.empty();
  if (has_gradient) written = gradient(hoist(std::move(written)), setup.shown.differentiated);
  written = fold(std::move(written));
  if (has_gradient) written = keep_results(std::move(written));
  written = factor_filters(fuse_filters(std::move(written)));
  Plan plan{.graph = split_passes(has_gradient ? std::move(written) : hoist(std::move(written))),
            .clock = clock_of(description, parameters, setup.frames_needed)};
  Graph& graph = plan.graph;
  plan.clock.loops_at_once = graph.loops_at_once;
  plan.timeline = timeline_of(graph, plan.clock);
  const auto scheduled = [&](const Block& block) {
    Schedule schedule = make_schedule(graph, block);
    plan.arena_floats = std::max(plan.arena_floats, schedule.arena_floats);
    return schedule;
  };
  for (const auto& [stage, block] : graph.blocks) plan.schedules[stage] = scheduled(block);
  for (const Assignment& output : graph.outputs) {
    Plan::Output& own = plan.outputs.emplace_back(window_of(graph, output.node));
    own.schedule = scheduled({{.variable = "", .node = own.node}});
  }
  return plan;
}

}  // namespace bipole::compiler
