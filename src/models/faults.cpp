// How a network finds out that its numbers have gone wrong, and where that began.
#include <fmt/core.h>

#include "bipole/error.h"
#include "models/used_model.h"
#include "runtime/memory_plan.h"
#include "runtime/stopwatch.h"

namespace bipole {

using compiler::kFaults, compiler::kFirstFault, compiler::Stage, compiler::Statement, compiler::UsedModel,
    compiler::Variable;

void Network::make_moments() {
  std::vector<const Variable*> peaks;
  for (const auto& [name, variable] : variables_) {
    if (variable.origin == Variable::Origin::kMoment && variable.moment == Stability::kPeak)
      peaks.push_back(&variable);
  }
  std::ranges::stable_sort(peaks, {},
                           [&](const Variable* peak) { return variables_.at(peak->subject).line; });
  std::map<std::string, int> first_planes;
  for (const Variable* peak : peaks) {
    std::vector<std::string>& states = moments_[peak->is_decided ? 1 : 0].states;
    first_planes[peak->subject] = Stability::kMoments * static_cast<int>(states.size());
    states.push_back(peak->subject);
  }
  for (Stability::Wiring& wiring : moments_) {
    const int planes = Stability::kMoments * static_cast<int>(wiring.states.size());
    if (planes > 0) wiring.moments = workspace_.field({1, 1, planes, shown_.trials});
  }
  for (const auto& [name, variable] : variables_) {
    if (variable.origin != Variable::Origin::kMoment) continue;
    fields_[name] = moments_[variable.is_decided ? 1 : 0].moments.slice(first_planes.at(variable.subject) +
                                                                        variable.moment);
  }
}

namespace {

/// The variables that one loop leaves for the next, or that stand in for them.
std::set<std::string> carried_by(const compiler::Graph& graph, const compiler::Schedule& schedule) {
  const compiler::Block& loop = graph.blocks.at(Stage::kLoop);
  std::set<std::string> names;
  for (const auto& [number, place] : schedule.places) {
    const std::string name = graph.nodes[number].variable();
    if (std::ranges::count(loop, name, &compiler::Assignment::variable) > 0) names.insert(name);
  }
  // The peak over many channels is much smaller than their area, and shows any NaN in it.
  constexpr int kManyChannels = 64;
  for (const compiler::Assignment& peak : loop) {
    const auto is_a_maximum = [&](int number) {
      const auto* reduce = graph.nodes[number].as<compiler::node::Reduce>();
      return reduce != nullptr && reduce->function == op::Function::kMax;
    };
    int source = peak.node;
    while (is_a_maximum(source)) source = graph.nodes[source].inputs[0];
    if (graph.planes(graph.nodes[source]) < kManyChannels * graph.planes(graph.nodes[peak.node])) continue;
    const auto area = std::ranges::find(loop, source, &compiler::Assignment::node);
    if (area != loop.end() && names.erase(area->variable) > 0) names.insert(peak.variable);
  }
  return names;
}

}  // namespace

/// The first name to have diverged is reported. To find out whether any has, it is enough to check what a
/// loop carries to the next, and the last.
void Network::wire_checks(const compiler::Plan& plan, std::map<Stage, Program>& programs) {
  const std::set<std::string> carried = carried_by(plan.graph, plan.schedules.at(Stage::kLoop));
  std::vector<FiniteCheck::Item> areas, probes, decided;
  for (const auto& [name, variable] : variables_) {
    const bool is_packed = !plan.graph.space.grid_of(variable.type).packing.empty();
    if (variable.origin != Variable::Origin::kEquation || is_packed || name.starts_with('#')) continue;
    (variable.is_decided ? decided : areas).push_back({.name = name, .field = fields_.at(name)});
  }
  std::ranges::stable_sort(areas, {},
                           [&](const FiniteCheck::Item& area) { return variables_.at(area.name).line; });
  for (const auto& [name, field] : alarms_) probes.push_back({.name = name, .field = field, .limit = 0});
  for (const FiniteCheck::Item& area : areas) {
    if (carried.contains(area.name) || &area == &areas.back()) probes.push_back(area);
  }
  probes_ = FiniteCheck(probes, workspace_, programs[Stage::kCheck]);
  areas_ = FiniteCheck(areas, workspace_);
  decided_ = FiniteCheck(decided, workspace_);
  for (const bool of_decision : {false, true}) {
    Stability::Wiring wiring = moments_[of_decision ? 1 : 0];
    wiring.find_peaks = programs[of_decision ? Stage::kDecisionPeaks : Stage::kPeaks];
    wiring.find_moments = programs[of_decision ? Stage::kDecisionMoments : Stage::kMoments];
    wiring.dt = clock().dt;
    wiring.is_midpoint = file_.description.midpoint;
    stability_[of_decision ? 1 : 0] = Stability(wiring, workspace_);
  }
}

Future<std::optional<Divergence>> Network::check(Scrutiny scrutiny) {
  std::vector<std::pair<std::string, Future<std::optional<Divergence>>>> futures;
  for (UsedModel& model : used_) {
    if (model.has_result()) futures.emplace_back(model.name() + ".", model.network().check(scrutiny));
  }
  futures.emplace_back("", [probe = probes_.check()] {
    const std::optional<std::string> name = probe();
    return name ? std::optional(Divergence{.area = *name}) : std::nullopt;
  });
  futures.emplace_back("", stability_[0].check(scrutiny, timeline_.loops()));
  return [futures] {
    // Each is awaited, since it has memory that a GPU will write to.
    std::optional<Divergence> first;
    for (const auto& [prefix, future] : futures) {
      const std::optional<Divergence> found = future();
      if (first || !found) continue;
      first = found;
      first->area = prefix + found->area;
    }
    return first;
  };
}

void Network::check_decision() {
  stability_[1].reset();
  if (const std::optional<Divergence> found =
          stability_[1].check(Scrutiny::kForResult, clock().decision_steps)())
    throw std::runtime_error(found->message("in the decision"));
  if (const std::optional<std::string> name = decided_.check()())
    throw std::runtime_error(
        fmt::format("the decision's {} diverged; lower its gains or its time step", *name));
}

std::optional<Divergence> Network::divergence() {
  std::optional<Divergence> seen = check(Scrutiny::kForResult)();
  if (!seen) return std::nullopt;
  for (UsedModel& model : used_) {
    std::optional<Divergence> found = model.has_result() ? model.network().divergence() : std::nullopt;
    if (!found) continue;
    found->area = model.name() + "." + found->area;
    return found;
  }
  if (const std::optional<Divergence> raised = first_alarm()) return *raised;
  if (!seen->advice.empty()) return seen;
  return replay().value_or(Divergence{.area = areas_.check()().value_or(seen->area),
                                      .advice = file_.description.has_time() ? "" : "lower its gains"});
}

Divergence Network::fault_in(const std::string& output) {
  return replay().value_or(Divergence{
      .area = output,
      .fault = fmt::format("({}, line {}) is not finite", file_.name,
                           compiler::defined(file_.description.outputs, output)->line),
      .advice = "look for a division by 0, or the root or the logarithm of a value that is not positive"});
}

std::optional<Divergence> Network::first_alarm() {
  std::optional<Divergence> first;
  for (const auto& [name, field] : alarms_) {
    std::vector<float> counts(field.cells());
    workspace_.backend().download(field, counts.data());
    const auto count = static_cast<std::int64_t>(std::ranges::max(counts));
    const std::int64_t step =
        clock().has_time_limit() ? compiler::kLastStep - count : timeline_.loops() - count + 1;
    if (count > 0 && (!first || step < first->step)) first = {.area = name, .step = step};
  }
  return first;
}

/// What a traced network has noted. It has no advice if an equation has only grown.
std::optional<Divergence> Network::first_fault() {
  const Field& field = fields_.at(kFirstFault);
  std::vector<float> codes(field.cells());
  workspace_.backend().download(field, codes.data());
  const auto code = static_cast<int>(std::ranges::max(codes));
  if (code == 0) return std::nullopt;
  std::vector<const Statement*> statements;
  for (const compiler::Script* script : file_.description.equations()) {
    for (const Statement& statement : script->statements) statements.push_back(&statement);
  }
  const Statement& source = *statements.at(code / kFaults - 1);
  Divergence found{.area = source.is_rate ? "d" + source.target + "/dt" : source.target};
  if (code % kFaults == compiler::kHugeValue) return found;
  const bool is_nan = code % kFaults == compiler::kNotANumber;
  found.fault =
      fmt::format("({}, line {}) is {}", file_.name, source.line, is_nan ? "not a number" : "infinite");
  found.advice =
      is_nan ? "look for 0 / 0, or the root or the logarithm of a negative value. Rounding can take a "
               "sum that should be 0 below it, which pos() mends"
             : "look for a division by 0, the logarithm of 0, or a large exponent";
  return found;
}

/// Equations' values are not kept, so a second network that notes its first fault is run on the last frame.
/// A fault that needs the earlier frames may not come again.
std::optional<Divergence> Network::replay() try {
  constexpr double kMostSeconds = 5;
  Input input = shown_;
  input.is_traced = true;
  input.tape = nullptr;
  input.free.clear();
  {
    Workspace plan(workspace_.backend(), Workspace::Mode::kPlan);
    const Network planned(file_, parameters_, input, plan);
    plan.commit();
    require_memory("", plan.bytes(), 0, 0, workspace_.backend(), "");
  }
  Workspace workspace(workspace_.backend(), Workspace::Mode::kAllocate);
  Network traced(file_, parameters_, input, workspace);
  traced.set(parameters_, own_values_);
  if (!traced.fields_.contains(kFirstFault)) return std::nullopt;
  Program copies{op::Copy{.in = uploaded_, .out = traced.uploaded_},
                 op::Copy{.in = trial_numbers_, .out = traced.trial_numbers_}};
  if (input.attention) copies.emplace_back(op::Copy{.in = attention_map_, .out = traced.attention_map_});
  const Routine copy = workspace.add(copies),
                forget = workspace.add({op::Fill{.out = traced.fields_.at(kFirstFault)}});
  workspace.commit();
  traced.reset();
  workspace.run(copy);
  if (traced.place_attention_) workspace.run(*traced.place_attention_);

  const Stopwatch watch;
  const std::int64_t results = clock().restarts ? 1 : timeline_.frames() + 1 - clock().frames_needed;
  const std::int64_t loops_each =
      timeline_.loops() / std::max<std::int64_t>(1, results) - clock().loops_at_once + 1;
  for (std::int64_t frame = 0; frame < timeline_.frames(); ++frame) {
    if (!traced.step({})) {
      workspace.run(forget);
      continue;
    }
    for (std::int64_t loop = 0; loop < loops_each; ++loop) {
      if (loop > 0) traced.iterate(1);
      if (auto unstable = traced.stability_[0].check(Scrutiny::kBetweenResults, traced.timeline_.loops())())
        return unstable;
      if (const std::optional<Divergence> found = traced.first_fault())
        return found->advice.empty() ? std::nullopt : found;
      if (watch.seconds() > kMostSeconds) return std::nullopt;
    }
  }
  return std::nullopt;
} catch (const InputError&) {
  return std::nullopt;  // there is no room for a second network
}

}  // namespace bipole
