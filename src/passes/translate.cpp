#include "passes/translate.h"

#include "graph/operations/builtin.h"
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

Translator::Translator(Context& context, const Setup& setup, Graph& graph, Typing typing)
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
      clock_(clock_of(context, setup.frames_needed)) {
  if (setup.shown.is_traced) builder_.lift_limits();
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

Value Translator::read(const std::string& name, const Variable& first) {
  const auto [place, is_new] = graph_.variables.try_emplace(name, first);
  changed_ = changed_ || (is_new && first.origin == Origin::kEquation);
  place->second.needs_loop |= owner_of(name) == Part::kLoop;
  return builder_.add({node::Read{name}, place->second.type}).with(place->second.dimension);
}

std::optional<Value> Translator::find(const std::string& name) {
  if (is_at_start_) {
    is_at_start_ = false;
    std::optional<Value> now = find(name);
    is_at_start_ = true;
    if (!now || constants_.contains(name)) return now;
    const Value first = start_.contains(name)       ? start_.at(name)
                        : equations_.contains(name) ? Value(0.0)
                                                    : start_value(*now);
    return builder_.sum(first, builder_.zero(builder_.type_of(*now))).with(now->dimension);
  }
  if (const auto bound = evaluation_.bindings.find(name); bound != evaluation_.bindings.end())
    return bound->second;
  if (const auto constant = constants_.find(name); constant != constants_.end()) return constant->second;
  if (equations_.contains(name)) return read_own(name);
  return defined(graph_.space.axes, name) != nullptr ? std::nullopt : read_given(name);
}

Value Translator::read_stored(const std::string& name) {
  return read(name,
              {.line = equations_.at(name).front()->line, .is_decided = owner_of(name) == Part::kDecision});
}

Value Translator::read_own(const std::string& name) {
  if (const std::optional<Value> other = read_from_other_clock(name)) return *other;
  Value stored = read_stored(name);
  const bool is_forgotten = description_.starts_each_frame && part_ <= Part::kFrame;
  return is_forgotten || is_cut(name, false) ? builder_.zero(builder_.type_of(stored)) : stored;
}

std::optional<Value> Translator::read_given(const std::string& name) {
  Space& space = graph_.space;
  const Type plane{.grid = kInputGrid};
  if (std::optional<Value> input = read_input(name)) return input;
  if (name == "centre_x") return Value((space.grids[kInputGrid].width - 1) / 2.0);
  if (name == "centre_y") return Value((space.grids[kInputGrid].height - 1) / 2.0);
  if (name == "time" && defined(setup_.shown.givens, name) == nullptr) return read_time();
  if (name == "x" || name == "y")
    return read(name, {.type = plane, .origin = name == "x" ? Origin::kColumns : Origin::kRows});
  if (is_trial_ && name == "step") return read_step();
  if (is_trial_ && name == "dt") return Value(time_step());
  if (name == "new_frame" || name == "first_loop") {
    if (is_trial_) throw InputError(fmt::format("a trial has no '{}'; use 'step'", name));
    if (part_ != Part::kLoop) throw InputError(fmt::format("'{}' belongs in 'loop'", name));
    const Stage special =
        name == "new_frame" || description_.starts_each_frame ? Stage::kFrameLoop : Stage::kFirstLoop;
    special_loops_.insert(special);
    return Value(loop_ == special || loop_ == Stage::kFirstLoop ? 1.0 : 0.0);
  }
  if (name == "has_attention") return Value(setup_.shown.attention ? 1.0 : 0.0);
  if (name == "attention" || name == "attention_map") {
    graph_.reads_attention = true;
    return setup_.shown.attention ? read("#attention", {.type = plane, .origin = Origin::kAttention})
                                  : builder_.zero(plane);
  }
  const Given* given = defined(setup_.shown.givens, name);
  if (given == nullptr) return std::nullopt;
  Axes order;
  for (const Axis& axis : given->axes) order.push_back(space.axis_named(axis.name));
  Type type{.axes = order, .grid = kSpaceless};
  std::ranges::sort(type.axes);
  if (const auto& places = given->places)
    type.grid = space.add(Grid::of((*places)[0], (*places)[1], description_.border));
  return builder_.reordered(read(name, {.type = type, .origin = Origin::kUse, .needs_loop = given->is_late}),
                            order);
}

std::optional<Value> Translator::read_input(const std::string& name) {
  const InputDefinition* own = defined(description_.inputs, name);
  if (own == nullptr && name != "input") return std::nullopt;
  Space& space = graph_.space;
  const Axes order = own != nullptr        ? input_axes(space, *own)
                     : description_.colour ? Axes{space.axis_named("colour")}
                                           : Axes();
  Type type{.axes = order, .grid = kInputGrid};
  std::ranges::sort(type.axes);
  if (own != nullptr && !own->file.empty()) {
    const std::vector<int>& shape = own->array.shape;
    const Grid frame = space.grids[kInputGrid];
    const auto over = [](int cells, int pixels) { return GridAxis::from_edge(cells, 1.0 * pixels / cells); };
    type.grid = space.add(
        Grid::of(over(shape.back(), frame.width), over(shape[order.size()], frame.height), frame.border));
    const auto values = graph_.variables.contains(name)
                            ? nullptr
                            : std::make_shared<const Constant>(
                                  Constant{.values = {own->array.values.begin(), own->array.values.end()}});
    return resize(builder_, builder_.reordered(as_map(name, values, type), order),
                  builder_.zero({.grid = kInputGrid}));
  }
  int first = 0;
  for (const io::NamedInput& earlier : inputs_of(description_, space)) {
    if (earlier.name == name) break;
    first += earlier.planes();
  }
  const Value value =
      builder_.reordered(read(name, {.type = type, .origin = Origin::kInput, .first_plane = first}), order);
  const bool is_light = (own == nullptr || !own->is_signed) && context_.parameters.has(kGamma);
  const double gamma = is_light ? context_.fixed(kGamma).real(kGamma) : 1;
  return gamma == 1
             ? value
             : builder_.apply(Function::kPower, builder_.apply(Function::kRectify, value), Value(gamma));
}

std::vector<std::string> Translator::names() const {
  std::vector<std::string> names;
  for (const auto& [name, equations] : equations_) names.push_back(name);
  for (const Given& given : setup_.shown.givens) names.push_back(given.name);
  names.insert(names.end(), {"input", "attention", "has_attention", "new_frame", "first_loop", "x", "y",
                             "centre_x", "centre_y", "time"});
  std::ranges::copy(names_of(description_.inputs), std::back_inserter(names));
  if (is_trial_) names.insert(names.end(), {"step", "dt"});
  return names;
}

void Translator::require_time(const char* function) const {
  if (part_ > Part::kSense)
    throw InputError(fmt::format("{}() belongs in [equations], in 'start', 'frame' or 'loop'", function));
}

Value Translator::previous(const Expression& argument, bool is_global, const std::function<Value()>& value) {
  require_time("previous");
  if (is_at_start_) return value();
  const std::string& name = argument.word;
  // Within a repeat, a name that it assigns has a value for each repetition.
  const bool is_stored = is_global && equations_.contains(name) &&
                         !(statement_->is_repeated && equations_.at(name).back()->is_repeated);
  const std::string held = is_stored ? name : name_for("held", argument);
  const Variable first{.line = is_stored ? equations_.at(name).front()->line : statement_->line};
  if (!is_stored) {
    const Value now = builder_.with_shaped_noise(value());
    evaluation_.bindings[held] = now;
  }
  Value at_start = read(held, first);
  graph_.variables.at(held).is_remembered = true;
  if (part_ != Part::kFrame) {
    const std::string copy = std::string(kPreviousPrefix) + held;
    snapshots_[copy] = held;
    at_start = read(copy, first);
  }
  return is_stored && is_cut(name, true) ? builder_.zero(builder_.type_of(at_start)) : at_start;
}

Value Translator::noise() {
  if (is_at_start_) return builder_.zero({});
  if (const std::optional<Value> own = trial_noise()) return *own;
  require_time("noise");
  constexpr int kParts = 3;
  reads_clock_ = true;
  const Value low = read(kClockLow), high = read(kClockHigh);
  const node::Noise draw{op::Stream::kModel,
                         kParts * draws_++ + static_cast<int>(std::min(part_, Part::kLoop))};
  return builder_.add({.operation = draw, .inputs = {low.node, high.node}, .has_shapeless_noise = true});
}

void Translator::diverges(const std::string& name, const Value& test) {
  if (part_ < Part::kLoop || part_ > Part::kCheck)
    throw InputError("diverges() belongs in 'loop' or 'check'");
  const std::string alarm = fmt::format("#alarm {} {}", static_cast<int>(part_), alarms_++);
  const Value stored = read(alarm, {.origin = Origin::kAlarm, .line = statement_->line, .subject = name});
  if (is_trial_) {
    evaluation_.bindings[alarm] = trial_alarm(stored, test);
    return;
  }
  const Value count = part_ == Part::kLoop ? stored : Value(0.0);
  const Type type = graph_.space.join(builder_.type_of(count), builder_.type_of(test));
  evaluation_.bindings[alarm] = builder_.add(
      {node::CountSince(), type, {builder_.broadcast(count, type), builder_.broadcast(test, type)}});
}

/// The clock counts the blocks that have drawn noise.
void Translator::tick(Bindings& bindings) {
  if (!reads_clock_) return;
  constexpr double kBase = op::AddNoise::kClockBase;
  const Value next = builder_.sum(read(kClockLow), Value(1.0));
  const Value carry = builder_.apply(Function::kAtMost, Value(kBase), next);
  bindings[kClockLow] = builder_.sum(next, builder_.scaled(carry, -kBase));
  bindings[kClockHigh] = builder_.sum(read(kClockHigh), carry);
}

Translator::Evaluation Translator::evaluate(Part part, const Script& script, Bindings bindings) {
  part_ = part;
  evaluation_ = {.bindings = std::move(bindings)};
  memories_.clear();
  draws_ = alarms_ = slows_ = 0;
  reads_clock_ = false;
  statement_ = script.statements.empty() ? statement_ : &script.statements.front();
  evaluator_.for_each_statement(script.statements, [&](const Statement& statement,
                                                       const std::optional<Value>& counter) {
    statement_ = &statement;
    const Value value = counter ? *counter : evaluator_.evaluate(statement.value);
    if (statement.target.empty()) return;
    const auto stored = graph_.variables.find(statement.target);
    const Type wanted = stored == graph_.variables.end() ? Type() : stored->second.type;
    const Value whole = at_line(statement.line, [&] {
      builder_.type_of(value);
      if (statement.is_rate && value.dimension.length == 0 && value.dimension.time != 0 && !is_trial_ &&
          !description_.is_timed)
        throw InputError("this rate is per ms, so the step needs that unit too: time = { dt = \"1 ms\" }");
      return builder_.with_shaped_noise(value, wanted);
    });
    (statement.is_rate ? evaluation_.rates : evaluation_.bindings)[statement.target] = whole;
    if (whole.is_activity() && builder_.is_final())
      graph_.names.try_emplace(whole.node,
                               statement.is_rate ? "d" + statement.target + "/dt" : statement.target);
    // The equations below then see the state's shape in this reading.
    if (statement.is_rate && stored != graph_.variables.end())
      changed_ = graph_.space.widen(stored->second.type, builder_.type_of(whole)) || changed_;
    if (setup_.shown.is_traced && part <= Part::kSense) trace(statement, whole);
  });
  return evaluation_;
}

/// The states, after a `share` of the time step.
Translator::Bindings Translator::advanced(const Bindings& bindings, const Bindings& rates, double share) {
  Bindings states;
  for (const auto& rate : rates) {
    const std::string& name = rate.first;
    const int line = equations_.at(name).back()->line;
    states[name] = at_line(line, [&] {
      const Value now = bindings.contains(name) ? bindings.at(name) : read_stored(name);
      return builder_.sum(now, builder_.scaled(rate.second, share * time_step()))
          .with(now.dimension.is_plain() ? Dimension{.length = rate.second.dimension.length, .is_mixed = true}
                                         : now.dimension);
    });
  }
  return states;
}

/// A bound holds for the state after the step too.
Translator::Bindings Translator::bounded(const Script& script, const Bindings& bindings, Bindings states) {
  evaluation_ = {.bindings = bindings};
  for (const auto& [name, value] : states) evaluation_.bindings[name] = value;
  for (const Statement& statement : script.statements) {
    if (!states.contains(statement.target) || !is_bound(statement, description_)) continue;
    statement_ = &statement;
    states[statement.target] = evaluation_.bindings[statement.target] = evaluator_.evaluate(statement.value);
  }
  return states;
}

Translator::Bindings Translator::run_step(Part part, const Script& script, const Bindings& given,
                                          bool refreshes) {
  // The second evaluation changes no type, so the readings that only find types leave it out.
  const bool has_midpoint = builder_.is_final() && description_.midpoint &&
                            std::ranges::any_of(script.statements, &Statement::is_rate);
  refreshes_ = refreshes && !has_midpoint;
  Evaluation first = evaluate(part, script, given);
  Bindings slopes = rates(first, {});
  if (has_midpoint) {
    Bindings halfway = given;
    for (const auto& [name, value] : bounded(script, first.bindings, advanced(first.bindings, slopes, 0.5)))
      halfway[name] = builder_.as_midpoint(value).with(value.dimension);
    refreshes_ = refreshes;
    is_halfway_ = true;
    const Evaluation second = evaluate(part, script, halfway);
    is_halfway_ = false;
    slopes = rates(second, halfway);
    for (const auto& [name, value] : second.bindings) {
      if (name.starts_with(kSlowPrefix)) first.bindings[name] = value;
    }
  }
  refreshes_ = false;
  for (const auto& [name, value] : bounded(script, first.bindings, advanced(first.bindings, slopes, 1)))
    first.bindings[name] = value;
  tick(first.bindings);
  count_time(part, first.bindings);
  return first.bindings;
}

void Translator::keep_constants(const Bindings& bindings) {
  for (const auto& [name, value] : bindings) {
    if (value.is_constant() && !is_hidden(name) && equations_.at(name).size() == 1) constants_[name] = value;
  }
}

/// Only what some block reads before it assigns it is stored.
Block Translator::store(const Bindings& bindings) {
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
        const Dimension& given = binding.second.dimension;
        if (!given.is_plain() &&
            (variable.dimension.is_plain() || (given.is_mixed && !variable.dimension.is_mixed))) {
          variable.dimension = given;
          changed_ = true;
        }
        block.push_back({.variable = name, .node = builder_.broadcast(binding.second, type)});
      } catch (const InputError& error) {
        throw InputError(fmt::format("{} cannot be kept: {}",
                                     is_hidden(name) ? "the previous value" : "'" + name + "'",
                                     error.what()));
      }
    });
  }
  return block;
}

void Translator::read_loops() {
  loop_ = builder_.is_final() ? Stage::kLoop : Stage::kFrameLoop;
  graph_.blocks[Stage::kLoop] = store(run_step(Part::kLoop, description_.loop));
  if (setup_.frames_needed > 1) graph_.blocks[Stage::kWithoutLoop] = {};  // `hoist` fills it
  // One form of the loop is enough to find the types.
  for (const Stage special : {Stage::kFrameLoop, Stage::kFirstLoop}) {
    if (!special_loops_.contains(special) || !builder_.is_final()) continue;
    loop_ = special;
    graph_.blocks[special] = store(run_step(Part::kLoop, description_.loop));
    loop_ = Stage::kLoop;
  }
  if (const std::optional<Script>& settle = description_.settle) {
    graph_.loops_at_once = at_line(settle->line, [&] {
      return builder_.whole(Evaluator(context_, builder_).formula(*settle), "'settle'", 1, kMostLoopsAtOnce);
    });
  }
}

bool Translator::run() {
  if (description_.trial && !setup_.is_dry_run) check_clock(clock_, *description_.trial, setup_.shown);
  for (const KernelDefinition& kernel : description_.kernels) {
    if (setup_.is_dry_run || !(kernel.within_grid || description_.has_units)) evaluator_.kernel(kernel);
  }
  Bindings start = evaluate(Part::kStart, description_.start, {}).bindings;
  keep_constants(start);
  start_ = start;
  tick(start);
  const bool each_frame = description_.starts_each_frame;
  if (!each_frame) graph_.blocks[Stage::kStart] = store(start);

  Bindings frame = evaluate(Part::kFrame, description_.frame, each_frame ? start : Bindings()).bindings;
  keep_constants(frame);
  tick(frame);
  count_time(Part::kFrame, frame);
  is_trial_ ? read_trial() : read_loops();
  graph_.blocks[Stage::kCheck] = store(evaluate(Part::kCheck, description_.check, {}).bindings);
  read_outputs();

  for (const auto& [copy, held] : snapshots_) frame[copy] = read(held);
  for (const auto& [name, variable] : graph_.variables) {
    const bool is_activity = variable.origin == Origin::kEquation && !is_hidden(name);
    if (each_frame && (is_activity || variable.origin == Origin::kAlarm)) frame.try_emplace(name, Value(0.0));
  }
  frame.merge(frame_pushes_);
  if (each_frame) frame.merge(fills_);
  if (!each_frame) std::ranges::copy(store(fills_), std::back_inserter(graph_.blocks[Stage::kStart]));
  graph_.blocks[Stage::kFrame] = store(frame);
  if (!changed_ && builder_.is_final() && !setup_.is_dry_run) read_stability();
  return changed_;
}

}  // namespace bipole::compiler
