// How a model file finds out that its numbers have gone wrong, and where that began.
#include <fmt/core.h>

#include "bipole/error.h"
#include "models/file_network.h"
#include "passes/timing.h"
#include "runtime/memory_plan.h"
#include "runtime/stopwatch.h"

namespace bipole::compiler {

void FileNetwork::make_moments() {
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

Stability FileNetwork::wire_stability(bool of_decision) {
  Stability::Wiring wiring = moments_[of_decision ? 1 : 0];
  if (wiring.states.empty()) return {};
  wiring.find_peaks = programs_[of_decision ? Stage::kDecisionPeaks : Stage::kPeaks];
  wiring.find_moments = programs_[of_decision ? Stage::kDecisionMoments : Stage::kMoments];
  wiring.dt = time_step_of(file_.description, parameters_);
  wiring.is_midpoint = file_.description.midpoint;
  return {wiring, workspace_};
}

/// The first name to have diverged is reported. To find out whether any has, it is enough to look at what a
/// loop carries to the next, and at the last.
void FileNetwork::watch(const std::set<std::string>& carried) {
  std::vector<FiniteCheck::Item> areas, probes;
  for (const auto& [name, variable] : variables_) {
    if (variable.origin != Variable::Origin::kEquation || variable.is_decided || name.starts_with('#'))
      continue;
    areas.push_back({.name = name, .field = fields_.at(name)});
  }
  std::ranges::stable_sort(areas, {},
                           [&](const FiniteCheck::Item& area) { return variables_.at(area.name).line; });
  for (const auto& [name, field] : alarms_) probes.push_back({.name = name, .field = field, .limit = 0});
  for (const FiniteCheck::Item& area : areas) {
    if (carried.contains(area.name) || &area == &areas.back()) probes.push_back(area);
  }
  probes_ = FiniteCheck(probes, workspace_, programs_[Stage::kCheck]);
  areas_ = FiniteCheck(areas, workspace_);
  stability_ = wire_stability(false);
}

Network::Verdict FileNetwork::look(Scrutiny scrutiny) {
  std::vector<std::pair<std::string, Verdict>> verdicts;
  for (UsedModel& model : used_) {
    if (frames_ >= model.frames_needed())
      verdicts.emplace_back(model.name() + ".", model.network().look(scrutiny));
  }
  verdicts.emplace_back("", Network::look(scrutiny));
  verdicts.emplace_back("", stability_.look(scrutiny, frames_ * loops_at_once_ + loops_run_));
  return [verdicts] {
    // Each is awaited, since it has memory that a GPU will write to.
    std::optional<Divergence> first;
    for (const auto& [prefix, verdict] : verdicts) {
      const std::optional<Divergence> found = verdict();
      if (first || !found) continue;
      first = found;
      first->area = prefix + found->area;
    }
    return first;
  };
}

Divergence FileNetwork::origin_of(const Divergence& seen) {
  for (UsedModel& model : used_) {
    if (frames_ < model.frames_needed()) continue;
    if (std::optional<Divergence> found = model.network().divergence()) {
      found->area = model.name() + "." + found->area;
      return *found;
    }
  }
  if (const std::optional<Divergence> raised = first_alarm()) return *raised;
  if (!seen.advice.empty()) return seen;
  return replay().value_or(Divergence{.area = areas_.look()().value_or(seen.area),
                                      .advice = file_.description.has_time() ? "" : "lower its gains"});
}

Divergence FileNetwork::fault_in(const std::string& output) {
  return replay().value_or(Divergence{
      .area = output,
      .fault = fmt::format("({}, line {}) is not finite", file_.name,
                           defined(file_.description.outputs, output)->line),
      .advice = "look for a division by 0, or the root or the logarithm of a value that is not positive"});
}

std::optional<Divergence> FileNetwork::first_alarm() {
  std::optional<Divergence> first;
  for (const auto& [name, field] : alarms_) {
    std::vector<float> counts(field.cells());
    workspace_.backend().download(field, counts.data());
    const auto count = static_cast<std::int64_t>(std::ranges::max(counts));
    const std::int64_t step = step_of_alarm(count);
    if (count > 0 && (!first || step < first->step)) first = {.area = name, .step = step};
  }
  return first;
}

/// What a traced network has noted. It has no advice if an equation has only grown.
std::optional<Divergence> FileNetwork::first_fault() {
  const Field& field = fields_.at(kFirstFault);
  std::vector<float> codes(field.cells());
  workspace_.backend().download(field, codes.data());
  const auto code = static_cast<int>(std::ranges::max(codes));
  if (code == 0) return std::nullopt;
  std::vector<const Statement*> statements;
  for (const Script* script : file_.description.equations()) {
    for (const Statement& statement : script->statements) statements.push_back(&statement);
  }
  const Statement& source = *statements.at(code / kFaults - 1);
  Divergence found{.area = source.is_rate ? "d" + source.target + "/dt" : source.target};
  if (code % kFaults == kHugeValue) return found;
  const bool is_nan = code % kFaults == kNotANumber;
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
std::optional<Divergence> FileNetwork::replay() try {
  constexpr double kMostSeconds = 5;
  Input input = shown_;
  input.is_traced = true;
  {
    Workspace plan(workspace_.backend(), Workspace::Mode::kPlan);
    wire(file_, parameters_, input, plan);
    plan.commit();
    require_memory("", plan.bytes(), 0, 0, workspace_.backend(), "");
  }
  Workspace workspace(workspace_.backend(), Workspace::Mode::kAllocate);
  const std::unique_ptr<Network> network = wire(file_, parameters_, input, workspace);
  auto& traced = static_cast<FileNetwork&>(*network);
  if (!traced.fields_.contains(kFirstFault)) return std::nullopt;
  Program copies{op::Copy{.in = input_field_, .out = traced.input_field_},
                 op::Copy{.in = trial_numbers(input.trials), .out = traced.trial_numbers(input.trials)}};
  if (input.attention) copies.emplace_back(op::Copy{.in = attention_map_, .out = traced.attention_map_});
  const Routine copy = workspace.add(copies),
                forget = workspace.add({op::Fill{.out = traced.fields_.at(kFirstFault)}});
  workspace.commit();
  traced.reset();
  workspace.run(copy);
  if (input.attention && traced.place_attention_.index >= 0) workspace.run(traced.place_attention_);

  const Stopwatch watch;
  const std::int64_t loops_each =
      1 + loops_run_ / std::max<std::int64_t>(1, frames_ + 1 - file_.frames_needed());
  for (std::int64_t frame = 0; frame < frames_; ++frame) {
    if (!traced.step({})) {
      workspace.run(forget);
      continue;
    }
    for (std::int64_t loop = 0; loop < loops_each; ++loop) {
      if (loop > 0) traced.iterate(1);
      if (auto unstable = traced.stability_.look(Scrutiny::kBetweenResults, frame * loops_each + loop + 1)())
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

}  // namespace bipole::compiler
