#include "passes/translate.h"

#include "graph/operations/spatial.h"
#include "language/dependencies.h"
#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

using Origin = Variable::Origin;
using op::Function;

constexpr const char* kClockLow = "#clock low";
constexpr const char* kClockHigh = "#clock high";

bool is_hidden(const std::string& name) { return name.starts_with('#'); }

bool is_off(const Parameters& parameters, const std::string& key) {
  return parameters.has(key) && !parameters.flag(key);
}

}  // namespace

Pass::Pass(Context& context, const Setup& setup, Graph& graph, Typing typing)
    : context_(context),
      description_(context.description),
      setup_(setup),
      graph_(graph),
      builder_(graph, typing),
      evaluator_(context, builder_, this),
      // A file that has the parameter says itself what it does.
      cuts_feedback_(defined(description_.parameters, "feedback") == nullptr && !description_.is_readout &&
                     (setup.is_dry_run || is_off(context.parameters, "feedback"))),
      is_trial_(description_.trial.has_value()),
      timing_(is_trial_ ? timing_of(description_, context.parameters) : Timing()) {
  if (setup.image.is_traced) builder_.lift_limits();
  for (const Script* script : description_.equations()) {
    for (const Statement& statement : script->statements) {
      places_.emplace(&statement, places_.size());
      if (statement.target.empty()) continue;
      equations_[statement.target].push_back(&statement);
      if (script == &description_.start || script == &description_.frame) continue;
      const bool is_loop = script == &description_.loop;
      owners_[statement.target] = script == &description_.sense ? Part::kSense
                                  : is_loop                     ? Part::kLoop
                                                                : Part::kDecision;
    }
  }
}

Value Pass::read(const std::string& name, const Variable& first) {
  const auto [place, is_new] = graph_.variables.try_emplace(name, first);
  changed_ = changed_ || (is_new && first.origin == Origin::kEquation);
  return builder_.add({.kind = Node::Kind::kVariable, .type = place->second.type, .name = name});
}

std::optional<Value> Pass::find(const std::string& name) {
  if (const auto bound = sweep_.bindings.find(name); bound != sweep_.bindings.end()) return bound->second;
  if (const auto constant = constants_.find(name); constant != constants_.end()) return constant->second;
  if (equations_.contains(name)) return read_own(name);
  return defined(graph_.space.axes, name) != nullptr ? std::nullopt : read_given(name);
}

Value Pass::read_stored(const std::string& name) {
  return read(name,
              {.line = equations_.at(name).front()->line, .is_decided = owner_of(name) == Part::kDecision});
}

Value Pass::read_own(const std::string& name) {
  if (const std::optional<Value> other = read_from_other_clock(name)) return *other;
  Value stored = read_stored(name);
  const bool is_forgotten = description_.starts_each_frame && part_ <= Part::kFrame;
  return is_forgotten || is_cut(name, false) ? builder_.zero(builder_.type_of(stored)) : stored;
}

std::optional<Value> Pass::read_given(const std::string& name) {
  Space& space = graph_.space;
  const Type plane{.grid = kInputGrid};
  if (name == "input") {
    const Axes colours = description_.colour ? Axes{space.axis_named("colour")} : Axes();
    return read(name, {.type = {.axes = colours, .grid = kInputGrid}, .origin = Origin::kInput});
  }
  if (name == "x" || name == "y")
    return read(name, {.type = plane, .origin = name == "x" ? Origin::kColumns : Origin::kRows});
  if (is_trial_ && name == "step") return read_step();
  if (is_trial_ && name == "dt") return number_value(time_step());
  if (name == "new_frame") {
    if (is_trial_) throw InputError("a trial has no 'new_frame'; use 'step'");
    if (part_ != Part::kLoop) throw InputError("'new_frame' belongs in 'loop'");
    reads_new_frame_ = true;
    return number_value(is_new_frame_ ? 1 : 0);
  }
  if (name == "has_attention") return number_value(setup_.image.attention ? 1 : 0);
  if (name == "attention" || name == "attention_map") {
    graph_.reads_attention = true;
    return setup_.image.attention ? read("#attention", {.type = plane, .origin = Origin::kAttention})
                                  : builder_.zero(plane);
  }
  const Given* given = defined(setup_.givens, name);
  if (given == nullptr) return std::nullopt;
  Axes order;
  for (const Axis& axis : given->axes) order.push_back(space.axis_named(axis.name));
  Type type{.axes = order, .grid = kSpaceless};
  std::ranges::sort(type.axes);
  if (const auto& places = given->places)
    type.grid = space.add(Grid::of((*places)[0], (*places)[1], description_.border));
  return builder_.reordered(read(name, {.type = type, .origin = Origin::kUse}), order);
}

std::vector<std::string> Pass::names() const {
  std::vector<std::string> names;
  for (const auto& [name, equations] : equations_) names.push_back(name);
  for (const Given& given : setup_.givens) names.push_back(given.name);
  names.insert(names.end(), {"input", "attention", "has_attention", "new_frame", "x", "y"});
  if (is_trial_) names.insert(names.end(), {"step", "dt"});
  return names;
}

void Pass::require_time(const char* function) const {
  if (part_ > Part::kSense)
    throw InputError(fmt::format("{}() belongs in [equations], in 'start', 'frame' or 'loop'", function));
}

Value Pass::previous(const std::string& name, const std::function<Value()>& argument) {
  require_time("previous");
  const bool is_stored = equations_.contains(name);
  const std::string held =
      is_stored ? name : fmt::format("#held {} {}", static_cast<int>(part_), memories_++);
  const Variable first{.line = is_stored ? equations_.at(name).front()->line : statement_->line};
  if (!is_stored) {
    const Value now = builder_.closed(argument());
    sweep_.bindings[held] = now;
  }
  Value at_start = read(held, first);
  remembered_.insert(held);
  if (part_ != Part::kFrame) {
    const std::string copy = std::string(kPreviousPrefix) + held;
    snapshots_[copy] = held;
    at_start = read(copy, first);
  }
  return is_stored && is_cut(name, true) ? builder_.zero(builder_.type_of(at_start)) : at_start;
}

Value Pass::noise() {
  if (const std::optional<Value> own = trial_noise()) return *own;
  require_time("noise");
  constexpr int kParts = 3;
  reads_clock_ = true;
  const Value low = read(kClockLow), high = read(kClockHigh);
  return builder_.add({.kind = Node::Kind::kNoise,
                       .inputs = {low.node, high.node},
                       .count = kParts * draws_++ + static_cast<int>(std::min(part_, Part::kLoop)),
                       .is_open = true});
}

void Pass::diverges(const std::string& name, const Value& test) {
  if (part_ < Part::kLoop || part_ > Part::kCheck)
    throw InputError("diverges() belongs in 'loop' or 'check'");
  const std::string alarm = fmt::format("#alarm {} {}", static_cast<int>(part_), alarms_++);
  const Value stored = read(alarm, {.origin = Origin::kAlarm, .line = statement_->line, .subject = name});
  if (is_trial_) {
    sweep_.bindings[alarm] = trial_alarm(stored, test);
    return;
  }
  const Value count = part_ == Part::kLoop ? stored : number_value(0);
  const Value cause = builder_.sum(count, builder_.apply(Function::kAbs, test));
  const bool never_holds = builder_.is_all(test, 0);
  sweep_.bindings[alarm] =
      builder_.sum(count, never_holds ? test : builder_.apply(Function::kLess, number_value(0), cause));
}

/// The clock counts the blocks that have drawn noise.
void Pass::tick(Bindings& bindings) {
  if (!reads_clock_) return;
  constexpr double kBase = op::AddNoise::kClockBase;
  const Value next = builder_.sum(read(kClockLow), number_value(1));
  const Value carry = builder_.apply(Function::kAtMost, number_value(kBase), next);
  bindings[kClockLow] = builder_.sum(next, builder_.scaled(carry, -kBase));
  bindings[kClockHigh] = builder_.sum(read(kClockHigh), carry);
}

Value Pass::value_of(const Statement& statement) {
  const Supplied* supplied = defined(setup_.image.supplied, statement.target);
  if (supplied == nullptr) return evaluator_.evaluate(statement.value);
  const Axes axes = supplied->field.features > 1 ? Axes{graph_.space.axis_named(supplied->axis)} : Axes();
  return read(
      "#supplied " + supplied->name,
      {.type = {.axes = axes, .grid = kInputGrid}, .origin = Origin::kSupplied, .subject = supplied->name});
}

Pass::Sweep Pass::sweep(Part part, const Script& script, Bindings bindings) {
  part_ = part;
  sweep_ = {.bindings = std::move(bindings)};
  draws_ = memories_ = alarms_ = slows_ = 0;
  reads_clock_ = false;
  for (const Statement& statement : script.statements) {
    statement_ = &statement;
    const Value value = value_of(statement);
    if (statement.target.empty()) continue;
    const auto stored = graph_.variables.find(statement.target);
    const Type wanted = stored == graph_.variables.end() ? Type() : stored->second.type;
    const Value whole = at_line(statement.line, [&] {
      builder_.type_of(value);
      return builder_.closed(value, wanted);
    });
    (statement.is_rate ? sweep_.rates : sweep_.bindings)[statement.target] = whole;
    // The equations below then see the state's shape in this pass.
    if (statement.is_rate && stored != graph_.variables.end())
      changed_ = graph_.space.widen(stored->second.type, builder_.type_of(whole)) || changed_;
    if (setup_.image.is_traced && part <= Part::kSense) trace(statement, whole);
  }
  return sweep_;
}

/// The states, after a `share` of the time step.
Pass::Bindings Pass::advanced(const Bindings& bindings, const Bindings& rates, double share) {
  Bindings states;
  for (const auto& rate : rates) {
    const std::string& name = rate.first;
    const int line = equations_.at(name).back()->line;
    states[name] = at_line(line, [&] {
      const Value now = bindings.contains(name) ? bindings.at(name) : read_stored(name);
      return builder_.sum(now, builder_.scaled(rate.second, share * time_step()));
    });
  }
  return states;
}

/// A bound holds for the state after the step too.
Pass::Bindings Pass::bounded(const Script& script, const Bindings& bindings, Bindings states) {
  sweep_ = {.bindings = bindings};
  for (const auto& [name, value] : states) sweep_.bindings[name] = value;
  for (const Statement& statement : script.statements) {
    if (!states.contains(statement.target) || !is_bound(statement, description_)) continue;
    statement_ = &statement;
    states[statement.target] = sweep_.bindings[statement.target] = value_of(statement);
  }
  return states;
}

double Pass::time_step() const {
  if (!is_trial_) return context_.parameters.real("dt");
  return timing_.step_ms * (part_ == Part::kLoop ? timing_.stride : 1);
}

Pass::Bindings Pass::run_step(Part part, const Script& script, const Bindings& given, bool refreshes) {
  // The second sweep changes no type, so the passes that only find types leave it out.
  const bool has_midpoint = builder_.typing() == Typing::kFinal && description_.midpoint &&
                            std::ranges::any_of(script.statements, &Statement::is_rate);
  refreshes_ = refreshes && !has_midpoint;
  Sweep first = sweep(part, script, given);
  Bindings slopes = rates(first, {});
  if (has_midpoint) {
    Bindings halfway = given;
    for (const auto& [name, value] : bounded(script, first.bindings, advanced(first.bindings, slopes, 0.5)))
      halfway[name] = builder_.halfway(value);
    refreshes_ = refreshes;
    const Sweep second = sweep(part, script, halfway);
    slopes = rates(second, halfway);
    for (const auto& [name, value] : second.bindings) {
      if (name.starts_with(kSlowPrefix)) first.bindings[name] = value;
    }
  }
  refreshes_ = false;
  for (const auto& [name, value] : bounded(script, first.bindings, advanced(first.bindings, slopes, 1)))
    first.bindings[name] = value;
  tick(first.bindings);
  return first.bindings;
}

void Pass::keep_constants(const Bindings& bindings) {
  for (const auto& [name, value] : bindings) {
    if (value.constant && !is_hidden(name) && equations_.at(name).size() == 1) constants_[name] = value;
  }
}

/// Only what some block reads before it assigns it is stored.
Block Pass::store(const Bindings& bindings) {
  Block block;
  for (const auto& binding : bindings) {
    const std::string& name = binding.first;
    if (!graph_.variables.contains(name)) continue;
    Variable& variable = graph_.variables.at(name);
    at_line(variable.line, [&] {
      try {
        const Type type = graph_.space.join(variable.type, builder_.type_of(binding.second));
        changed_ = changed_ || type != variable.type;
        variable.type = type;
        block.push_back({.variable = name, .node = builder_.spread(binding.second, type)});
      } catch (const InputError& error) {
        throw InputError(fmt::format("{} cannot be kept: {}",
                                     is_hidden(name) ? "the previous value" : "'" + name + "'",
                                     error.what()));
      }
    });
  }
  return block;
}

/// What `previous` will be asked for, as far as the frame alone gives it.
Block Pass::without_loop(Block loop) const {
  std::vector<bool> needs_loop;
  for (const Node& node : graph_.nodes) {
    const Given* given = node.kind == Node::Kind::kVariable ? defined(setup_.givens, node.name) : nullptr;
    needs_loop.push_back(
        node.kind == Node::Kind::kNoise || owner_of(node.name) == Part::kLoop ||
        (given != nullptr && given->is_late) ||
        std::ranges::any_of(node.inputs, [&](int input) -> bool { return needs_loop[input]; }));
  }
  std::erase_if(loop, [&](const Assignment& each) {
    return !remembered_.contains(each.variable) || needs_loop[each.node];
  });
  return loop;
}

void Pass::read_loops() {
  graph_.blocks[Stage::kLoop] = store(run_step(Part::kLoop, description_.loop));
  if (setup_.frames_needed > 1)
    graph_.blocks[Stage::kWithoutLoop] = without_loop(graph_.blocks[Stage::kLoop]);
  if (reads_new_frame_) {
    is_new_frame_ = true;
    graph_.blocks[Stage::kFirstLoop] = store(run_step(Part::kLoop, description_.loop));
    is_new_frame_ = false;
  }
  if (const std::optional<Script>& settle = description_.settle) {
    graph_.loops_at_once = at_line(settle->line, [&] {
      return as_whole(Evaluator(context_, builder_).formula(*settle), "'settle'", 1, kMostLoopsAtOnce);
    });
  }
}

void Pass::read_outputs() {
  part_ = Part::kOutput;
  sweep_ = {};
  for (const OutputDefinition& output : description_.outputs) {
    at_line(output.line, [&] {
      Value value = spatial::crop(builder_, evaluator_.formula(output.value));
      const Type type = builder_.type_of(value);
      if (output.name == "flow" && type.axes == Axes{graph_.space.axis_named("component")} && type.has_grid())
        value = spatial::resize(builder_, value, builder_.zero({.grid = kInputGrid}));
      graph_.outputs.push_back(
          {.variable = output.name, .node = builder_.spread(value, builder_.type_of(value))});
    });
  }
}

bool Pass::run() {
  if (description_.trial && !setup_.is_dry_run) timing_.check(*description_.trial, setup_.image);
  for (const KernelDefinition& kernel : description_.kernels) {
    if (setup_.is_dry_run || !kernel.within_grid) evaluator_.kernel(kernel);
  }
  Bindings start = sweep(Part::kStart, description_.start, {}).bindings;
  keep_constants(start);
  tick(start);
  const bool each_frame = description_.starts_each_frame;
  if (!each_frame) graph_.blocks[Stage::kStart] = store(start);

  Bindings frame = sweep(Part::kFrame, description_.frame, each_frame ? start : Bindings()).bindings;
  keep_constants(frame);
  tick(frame);
  is_trial_ ? read_trial() : read_loops();
  graph_.blocks[Stage::kCheck] = store(sweep(Part::kCheck, description_.check, {}).bindings);
  read_outputs();

  for (const auto& [copy, held] : snapshots_) frame[copy] = read(held);
  for (const auto& [name, variable] : graph_.variables) {
    const bool is_activity = variable.origin == Origin::kEquation && !is_hidden(name);
    if (each_frame && (is_activity || variable.origin == Origin::kAlarm))
      frame.try_emplace(name, number_value(0));
  }
  graph_.blocks[Stage::kFrame] = store(frame);
  if (!changed_ && builder_.typing() == Typing::kFinal && !setup_.is_dry_run) read_stability();
  return changed_;
}

}  // namespace bipole::compiler
