// The parts of the translation that only a file with a [trial] has: its three clocks, and what goes between
// them.
#include "language/mistake.h"
#include "passes/translate.h"

namespace bipole::compiler {
namespace {

using Origin = Variable::Origin;
using op::Function;

constexpr std::string_view kNowPrefix = "#now ";

std::string mean_of(const std::string& name) { return "#mean " + name; }

}  // namespace

Translator::Part Translator::owner_of(const std::string& name) const {
  const auto found = owners_.find(name);
  return found == owners_.end() ? Part::kFrame : found->second;
}

Value Translator::read_step() {
  return is_deciding() ? read(kDecisionStep, {.is_decided = true}) : read(kTrialStep);
}

std::optional<Value> Translator::read_from_other_clock(const std::string& name) {
  const Part owner = owner_of(name);
  const int line = equations_.at(name).front()->line;
  if (owner == Part::kDecision && part_ < Part::kOutput)
    throw InputError(fmt::format("'{}' belongs to [decision], which comes after the trial", name));
  if (is_deciding() && (owner == Part::kLoop || owner == Part::kSense)) {
    const std::string kept = keep_history(name, "step");
    const std::string replayed = "#replay " + name;
    graph_.variables[replayed] = {.type = {.axes = graph_.variables.at(kept).type.axes, .grid = kSpaceless},
                                  .origin = Origin::kReplay,
                                  .subject = kept,
                                  .is_decided = true};
    return read(replayed);
  }
  if (owner == Part::kSense && part_ != Part::kStart && part_ != Part::kFrame && part_ != Part::kSense)
    return read(mean_of(name), {.line = line});
  return std::nullopt;
}

std::string Translator::keep_history(const std::string& name, const std::string& label) {
  const bool is_decided = owner_of(name) == Part::kDecision;
  const std::string source = is_decided ? name : std::string(kNowPrefix) + name;
  const Type type =
      builder_.type_of(read(source, {.line = equations_.at(name).front()->line, .is_decided = is_decided}));
  if (type.has_grid() && graph_.space.grids[type.grid].row.empty())
    throw InputError(
        fmt::format("'{}' has y and x, so it is not kept for every step; probe it, or sum it", name));
  const int steps = is_decided ? clock_.decision_steps : divide_up(clock_.steps, clock_.stride);
  const int row = graph_.space.add({.width = steps, .spacing = 0, .row = label});
  std::string kept = "#history " + name;
  graph_.variables[kept] = {.type = {.axes = type.axes, .grid = row},
                            .origin = Origin::kHistory,
                            .subject = source,
                            .is_decided = is_decided,
                            .stride = is_decided ? 1 : clock_.stride};
  return kept;
}

Value Translator::history(const std::string& name, const std::string& label) {
  if (!is_trial_ || part_ != Part::kOutput) throw InputError("history() belongs in the outputs of a [trial]");
  if (owner_of(name) == Part::kFrame)
    throw InputError(
        fmt::format("'{}' is not computed in 'sense', 'loop' or [decision], so it has no history", name));
  return read(keep_history(name, label));
}

Value Translator::slow(const std::function<Value()>& argument) {
  if (!is_trial_ || part_ != Part::kLoop) throw InputError("slow() belongs in the 'loop' of a [trial]");
  if (is_at_start_) return argument();
  const std::string held = kSlowPrefix + std::to_string(slows_++);
  Value stored = read(held, {.line = statement_->line});
  // It is evaluated in every evaluation, so that the calls within it keep their numbers.
  const Value fresh = builder_.with_shaped_noise(argument());
  return refreshes_ ? evaluation_.bindings[held] = fresh : stored;
}

/// The start and the decision have streams of their own, so that noise in the loop does not change them.
std::optional<Value> Translator::trial_noise() {
  if (is_trial_ && part_ == Part::kStart) {
    return builder_.add(
        {.operation = node::Noise{op::Stream::kStart, draws_++}, .has_shapeless_noise = true});
  }
  if (!is_deciding()) return std::nullopt;
  // The start and `after` share their numbers: the first has draw 0, and the second the later ones.
  constexpr int kParts = 3;
  const int part = part_ == Part::kBeforeStep ? 1 : part_ == Part::kDecision ? 2 : 0;
  const Value draw =
      part_ == Part::kDecisionStart ? builder_.zero({}) : builder_.sum(read_step(), Value(1.0));
  const int samples = graph_.space.add({.width = clock_.samples, .spacing = 0, .row = "sample"});
  return builder_.add({.operation = node::Noise{op::Stream::kDecision, kParts * draws_++ + part},
                       .type = {.grid = samples},
                       .inputs = {draw.node},
                       .has_shapeless_noise = true});
}

Value Translator::trial_alarm(const Value& stored, const Value& test) {
  const Value steps_left = builder_.sum(Value(1.0 * kLastStep), builder_.scaled(read_step(), -1));
  return builder_.apply(Function::kMax, stored, builder_.apply(Function::kKeepIf, steps_left, test));
}

void Translator::read_sense() {
  Bindings states = run_step(Part::kSense, description_.sense);
  std::erase_if(states, [&](const auto& binding) {
    const auto equations = equations_.find(binding.first);
    return equations == equations_.end() || std::ranges::none_of(equations->second, &Statement::is_rate);
  });
  Bindings first = evaluate(Part::kSense, description_.sense, states).bindings;
  tick(first);
  Bindings later = first;
  Bindings at_rest;
  for (const auto& [name, owner] : owners_) {
    const std::string mean = mean_of(name);
    if (owner != Part::kSense || !graph_.variables.contains(mean)) continue;
    first[mean] = builder_.scaled(first.at(name), 1.0 / clock_.stride);
    later[mean] = builder_.sum(read(mean), first[mean]);
    at_rest[mean] = Value(0.0);
  }
  graph_.blocks[Stage::kFirstSense] = store(first);
  if (clock_.stride > 1) graph_.blocks[Stage::kSense] = store(later);
  graph_.blocks[Stage::kRest] = store(at_rest);
}

/// One more evaluation of the loop gives its names as the next loop will see them.
void Translator::read_records() {
  refreshes_ = true;
  Bindings slow_parts = evaluate(Part::kLoop, description_.loop, {}).bindings;
  refreshes_ = false;
  std::erase_if(slow_parts, [](const auto& binding) { return !binding.first.starts_with(kSlowPrefix); });
  graph_.blocks[Stage::kFirstSlow] = store(slow_parts);

  const Bindings between = evaluate(Part::kLoop, description_.loop, {}).bindings;
  Bindings records;
  for (const auto& [name, owner] : owners_) {
    const std::string now = std::string(kNowPrefix) + name;
    if (!graph_.variables.contains(now)) continue;
    if (between.contains(name)) {
      records[now] = between.at(name);
    } else {
      records[now] = owner == Part::kSense ? read_own(name) : read_stored(name);
    }
  }
  graph_.blocks[Stage::kRecord] = store(records);
}

void Translator::read_decision(const DecisionDefinition& decision) {
  const Bindings start = evaluate(Part::kDecisionStart, decision.start, {}).bindings;
  keep_constants(start);
  graph_.blocks[Stage::kDecisionStart] = store(start);
  const Bindings before = evaluate(Part::kBeforeStep, decision.before, {}).bindings;
  Bindings after =
      evaluate(Part::kAfterStep, decision.after, run_step(Part::kDecision, decision.loop, before)).bindings;
  after[kDecisionStep] = builder_.sum(read_step(), Value(1.0));
  graph_.blocks[Stage::kDecision] = store(after);
}

void Translator::read_trial() {
  read_sense();
  for (const Stage stage : {Stage::kLoop, Stage::kHeldLoop}) {
    if (stage == Stage::kHeldLoop && clock_.period == 1) continue;
    Bindings loop = run_step(Part::kLoop, description_.loop, {}, stage == Stage::kLoop);
    loop[kTrialStep] = builder_.sum(read_step(), Value(1.0 * clock_.stride));
    graph_.blocks[stage] = store(loop);
  }
  read_records();
  if (description_.decision) read_decision(*description_.decision);
}

}  // namespace bipole::compiler
