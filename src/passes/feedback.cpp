// What `--no-feedback` cuts in a file that does not say so itself.
#include "language/dependencies.h"
#include "language/mistake.h"
#include "passes/translate.h"

namespace bipole::compiler {

namespace {

/// What a node is to the state whose rate is being read.
enum class Role { kOther, kOwn, kBelow };

/// A rate as it is without feedback. It is computed from zeros in place of the states below, and in place of
/// its own wherever that comes from another cell or channel. Both numbers are nodes.
int without_feedback(Builder& builder, int rate, const std::function<Role(int)>& role_of) {
  // Each node is wanted as the rate's own cell sees it, as other cells do, or both.
  enum Seen : std::uint8_t { kFromAfar, kInPlace };
  const auto of_inputs = [&](int number, Seen seen) {
    return builder.node(number).is<node::Map>() ? seen : kFromAfar;
  };
  std::map<std::pair<int, Seen>, int> made{{{rate, kInPlace}, rate}};
  // Inputs have lower numbers, so those that are added lie ahead.
  for (auto wanted = made.end(); wanted != made.begin();) {
    const auto [number, seen] = (--wanted)->first;
    if (role_of(number) != Role::kOther) continue;
    for (const int input : builder.node(number).inputs) made[{input, of_inputs(number, seen)}] = input;
  }
  for (auto& [key, result] : made) {
    const auto [number, seen] = key;
    Node own = builder.node(number);
    if (const Role role = role_of(number); role != Role::kOther) {
      result = role == Role::kOwn && seen == kInPlace ? number : builder.zero(own.type).node;
      continue;
    }
    for (int& input : own.inputs) input = made.at({input, of_inputs(number, seen)});
    result = builder.add(own).node;
  }
  return made.at({rate, kInPlace});
}

}  // namespace

/// For a name that the evaluation has not assigned, or for its value on the frame before.
bool Translator::is_cut(const std::string& name, bool is_previous) {
  const bool in_loop = part_ == Part::kLoop;
  if (!cuts_feedback_ || (!in_loop && part_ != Part::kFrame) || name == statement_->target) return false;
  // A state is cut later, in each rate on its own.
  if (in_loop && is_state(name)) return false;
  bool cuts = owner_of(name) == Part::kLoop;
  if (!in_loop || is_previous) {
    // Here a name further down may be only a delay, so it must depend on its reader.
    if (cycles_.empty()) cycles_ = cycles_of(description_);
    cuts = places_.at(equations_.at(name).back()) > places_.at(statement_) && cycles_.contains(name) &&
           cycles_.at(name) == cycles_.at(statement_->target);
  }
  graph_.cuts_feedback = graph_.cuts_feedback || cuts;
  return cuts;
}

/// Without feedback, each state has its own view of the others. `states` replaces what they have stored.
Translator::Bindings Translator::rates(const Evaluation& whole, const Bindings& states) {
  Bindings rates = whole.rates;
  if (!cuts_feedback_ || part_ != Part::kLoop) return rates;
  std::set<int> below;
  std::set<std::string> names_below;
  const std::vector<Statement>& loop = description_.loop.statements;
  for (auto statement = loop.rbegin(); statement != loop.rend(); ++statement) {
    if (!statement->is_rate) continue;
    const std::string& name = statement->target;
    const int own = (states.contains(name) ? states.at(name) : read_stored(name)).node;
    const auto role_now = [&](int node) {
      return node == own ? Role::kOwn : below.contains(node) ? Role::kBelow : Role::kOther;
    };
    const auto role_of = [&](int node) {
      if (builder_.node(node).is<node::Recall>()) {
        const int value = delayed_.at(builder_.node(builder_.node(node).inputs[0]).variable());
        const auto as_below = [&](int other) { return other == own ? Role::kBelow : Role::kOther; };
        const auto only_below = [&](int other) {
          return below.contains(other) ? Role::kBelow : Role::kOther;
        };
        return without_feedback(builder_, value, only_below) != value ? Role::kBelow
               : without_feedback(builder_, value, as_below) != value ? Role::kOwn
                                                                      : Role::kOther;
      }
      const auto copy = snapshots_.find(builder_.node(node).variable());
      if (copy == snapshots_.end()) return role_now(node);
      const std::string& held = copy->second;
      if (held == name) return Role::kOwn;
      const int value = whole.bindings.contains(held) ? whole.bindings.at(held).node : -1;
      const bool feeds_back = value >= 0 && without_feedback(builder_, value, role_now) != value;
      return feeds_back || names_below.contains(held) ? Role::kBelow : Role::kOther;
    };
    if (const int rate = rates[name].node; rates[name].is_activity()) {
      rates[name].node = at_line(statement->line, [&] { return without_feedback(builder_, rate, role_of); });
      graph_.cuts_feedback = graph_.cuts_feedback || rates[name].node != rate;
    }
    below.insert(own);
    names_below.insert(name);
  }
  return rates;
}

}  // namespace bipole::compiler
