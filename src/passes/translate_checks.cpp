// The parts of the translation that add checks to a model: for an unstable step, and for the source of a NaN.
#include <cfloat>

#include <fmt/format.h>

#include "graph/operations/builtin.h"
#include "passes/translate.h"
#include "runtime/stability.h"

namespace bipole::compiler {

using op::Function;

Value Translator::overall(Function function, Value value) {
  const Type type = builder_.type_of(value);
  if (function == Function::kAdd) value = builder_.scaled(value, 1.0 / graph_.space.planes(type.axes));
  for (const int axis : type.axes) value = builder_.reduce(function, value, axis);
  return type.has_grid() ? reduce_space(builder_, function, value, function == Function::kAdd) : value;
}

void Translator::trace(const Statement& statement, const Value& value) {
  if (value.is_constant() || !graph_.space.grid_of(builder_.type_of(value)).packing.empty()) return;
  constexpr double kHuge = 1e18;
  const Value size = overall(Function::kAdd, builder_.apply(Function::kAbs, value));
  const auto is_below = [&](double limit) { return builder_.apply(Function::kAtMost, size, Value(limit)); };
  const auto code = [&](Fault fault) {
    return Value(static_cast<double>(kFaults * (places_.at(&statement) + 1) + fault));
  };
  const Value beyond_floats =
      builder_.where(builder_.apply(Function::kEqual, size, size), code(kInfiniteValue), code(kNotANumber));
  const Value own = builder_.where(is_below(kHuge), Value(0.0),
                                   builder_.where(is_below(FLT_MAX), code(kHugeValue), beyond_floats));
  Bindings& bindings = evaluation_.bindings;
  const Value earlier = bindings.contains(kFirstFault) ? bindings.at(kFirstFault) : read(kFirstFault);
  bindings[kFirstFault] = builder_.where(earlier, earlier, own);
}

/// Takes three of Euler's steps from the present, with the input and the noise held, and stores nothing but
/// the products of their changes.
void Translator::add_moments(Part part, const Script& script, const Bindings& given, Stage peaks,
                             Stage moments) {
  std::set<std::string> watched;
  for (const Statement& statement : script.statements) {
    if (statement.is_rate) watched.insert(statement.target);
  }
  for (const auto& [name, variable] : graph_.variables) {
    if (variable.origin == Variable::Origin::kAlarm) watched.erase(variable.subject);
  }
  if (watched.empty()) return;

  std::array<Bindings, Stability::kSteps> slopes;
  Bindings now = given, states;
  for (Bindings& slope : slopes) {
    const Evaluation whole = evaluate(part, script, now);
    slope = rates(whole, states);
    states = advanced(whole.bindings, slope, 1);
    // A name that is given is not cut.
    now = cuts_feedback_ ? given : whole.bindings;
    for (const auto& [name, value] : states) now[name] = value;
  }
  for (const std::string& name : watched) {
    const auto variable = [&](int moment) {
      return read(fmt::format("#moment {} {}", moment, name), {.type = {.grid = kSpaceless},
                                                               .origin = Variable::Origin::kMoment,
                                                               .subject = name,
                                                               .moment = moment,
                                                               .is_decided = is_deciding()});
    };
    const auto keep = [&](Stage stage, int moment, const Value& value) {
      const Node kept = builder_.node(variable(moment).node);
      graph_.blocks[stage].push_back(
          {.variable = kept.variable(), .node = builder_.broadcast(value, kept.type)});
    };
    keep(peaks, Stability::kPeak, overall(Function::kMax, builder_.apply(Function::kAbs, read_stored(name))));
    // In units of the peak, the products cannot overflow.
    const Value unit = builder_.apply(Function::kDivide, Value(time_step()),
                                      builder_.sum(variable(Stability::kPeak), Value(Stability::kLeastPeak)));
    const auto change = [&](int step) {
      return builder_.apply(Function::kMultiply, slopes[step].at(name), unit);
    };
    for (int first = 0; first < Stability::kSteps; ++first) {
      for (int second = first; second < Stability::kSteps; ++second) {
        keep(moments, Stability::moment_of(first, second),
             overall(Function::kAdd, builder_.apply(Function::kMultiply, change(first), change(second))));
      }
    }
  }
}

void Translator::read_stability() {
  builder_.lift_limits();
  add_moments(Part::kSense, description_.sense, {}, Stage::kPeaks, Stage::kMoments);
  add_moments(Part::kLoop, description_.loop, {}, Stage::kPeaks, Stage::kMoments);
  if (const std::optional<DecisionDefinition>& decision = description_.decision) {
    add_moments(Part::kDecision, decision->loop, evaluate(Part::kBeforeStep, decision->before, {}).bindings,
                Stage::kDecisionPeaks, Stage::kDecisionMoments);
  }
}

}  // namespace bipole::compiler
