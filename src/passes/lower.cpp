#include "passes/lower.h"

#include <bit>

#include "passes/bytecode.h"

namespace bipole::compiler {

/// Steps that share memory cannot run side by side, so on a GPU the smallest values get memory of their own.
Lowerer::Lowerer(Lowering& at, const Plan& plan, const std::map<std::string, Field>& variables, int trials)
    : at_(at), variables_(variables) {
  constexpr std::size_t kMostSpareBytes = 256 << 20, kPartsOfFreeMemory = 64;
  std::int64_t spare_floats = 0;
  std::multimap<std::int64_t, const Schedule::Store*> by_size;
  if (at.workspace.backend().gpu() >= 0 && at.workspace.max_memory() == 0) {
    const std::size_t share = at.workspace.backend().available_memory() / kPartsOfFreeMemory;
    spare_floats =
        static_cast<std::int64_t>(std::min(kMostSpareBytes, std::bit_floor(share)) / sizeof(float));
    for (const auto& [stage, schedule] : plan.schedules) {
      for (const Schedule::Store& store : schedule.stores) {
        if (store.variable.empty())
          by_size.emplace(Workspace::floats_of(at.graph.space.shape(store.type)), &store);
      }
    }
  }
  std::int64_t end = plan.arena_floats;
  for (const auto& [floats, store] : by_size) {
    if ((end + floats - plan.arena_floats) * trials > spare_floats) break;
    own_offsets_[store] = std::exchange(end, end + floats);
  }
  arena_ = at.workspace.arena(end, trials);
}

Field Lowerer::whole(const Schedule::Store& store) const {
  if (!store.variable.empty()) return variables_.at(store.variable);
  const auto own = own_offsets_.find(&store);
  return at_.workspace.place(arena_, own == own_offsets_.end() ? store.offset : own->second,
                             at_.graph.space.shape(store.type, arena_.trials));
}

Field Lowerer::field(const Schedule& schedule, int number) const {
  const Schedule::Place& place = schedule.places.at(number);
  return whole(schedule.stores[place.store])
      .slice(place.first_plane, at_.graph.space.planes(at_.graph.nodes[number].type.axes));
}

Program Lowerer::program(const Schedule& schedule) {
  std::map<int, Field> fields;
  for (const auto& [number, place] : schedule.places) fields[number] = field(schedule, number);
  const auto kernels_of = [&](int number, const Field& out) {
    at_.node = &at_.graph.nodes[number];
    at_.out = out;
    at_.in.clear();
    at_.further.clear();
    for (const int input : at_.node->inputs) at_.in.push_back(fields.at(input));
    for (std::size_t i = 0; i < at_.node->further_results.size(); ++i)
      at_.further.push_back(whole(schedule.stores[schedule.further.at(number)[i]]));
    return std::visit(
        [&](const auto& operation) {
          if constexpr (requires { operation.lower(at_); }) return operation.lower(at_);
          return Program();
        },
        at_.node->operation);
  };
  at_.transformed.clear();
  Program made;
  for (const Step& step : schedule.steps) {
    const int first = step.results.front();
    if (!at_.graph.nodes[first].is_pointwise()) {
      made += kernels_of(first, fields.at(first));
      continue;
    }
    std::vector<op::Bytecode::Source> sources;
    for (const int source : step.sources) {
      const Operation own =
          kernels_of(source, {at_.graph.space.shape(at_.graph.nodes[source].type, arena_.trials)}).front();
      const auto* filter = std::get_if<op::Filter>(&own);
      filter != nullptr ? sources.emplace_back(*filter) : sources.emplace_back(std::get<op::Detect>(own));
    }
    made.emplace_back(assemble(at_, {step, schedule, fields}, sources, budget_));
  }
  for (const Assignment& copy : schedule.copies)
    made.emplace_back(op::Copy{.in = fields.at(copy.node), .out = variables_.at(copy.variable)});
  return made;
}

std::map<Stage, Program> Lowerer::programs(const Plan& plan) {
  std::map<Stage, Program> made;
  for (const auto& [stage, schedule] : plan.schedules) {
    // The checks do not count against the limit, since they grow with the model.
    const bool is_check = stage == Stage::kMoments || stage == Stage::kDecisionMoments;
    const std::int64_t left = std::exchange(budget_, is_check ? INT64_MAX : budget_);
    made[stage] = program(schedule);
    if (is_check) budget_ = left;
  }
  add_histories(plan.clock.stride, made);
  return made;
}

/// Histories are written in place, after the blocks that give their values. The decision starts from nothing,
/// and each of its steps first fetches the trial's values.
void Lowerer::add_histories(int stride, std::map<Stage, Program>& programs) const {
  Program clear, replay, of_decision;
  for (const auto& [name, variable] : at_.graph.variables) {
    const Field& own = variables_.at(name);
    if (variable.is_decided && variable.origin != Variable::Origin::kMoment)
      clear.emplace_back(op::Fill{.out = own});
    if (variable.origin == Variable::Origin::kReplay) {
      replay.emplace_back(op::Record{.value = own,
                                     .history = variables_.at(variable.subject),
                                     .clock = variables_.at(kDecisionStep),
                                     .stride = stride,
                                     .replays = true});
    } else if (variable.origin == Variable::Origin::kHistory) {
      (variable.is_decided ? of_decision : programs[Stage::kRecord])
          .emplace_back(op::Record{.value = variables_.at(variable.subject),
                                   .history = own,
                                   .clock = variables_.at(variable.is_decided ? kDecisionStep : kTrialStep),
                                   .stride = variable.stride});
    }
  }
  programs[Stage::kDecisionStart] = clear + replay + programs[Stage::kDecisionStart] + of_decision;
  programs[Stage::kDecision] = replay + programs[Stage::kDecision] + of_decision;
}

}  // namespace bipole::compiler
