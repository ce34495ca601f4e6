#include "passes/timing.h"

#include <cmath>

#include "graph/evaluator.h"
#include "language/limits.h"
#include "language/mistake.h"
#include "runtime/limits.h"

namespace bipole::compiler {
namespace {

std::string spelled(const std::optional<Script>& formula) { return formula ? formula->text : "1"; }

}  // namespace

void Timing::check(const TrialDefinition& trial, const Shape& frames) const {
  if (display > 0 && (frames.width != display || frames.height != display)) {
    throw InputError(
        fmt::format("the model is set for a display of {0}x{0}, but the frames are {1}x{2}; choose another "
                    "preset, or set '{3:.80}'",
                    display, frames.width, frames.height, spelled(trial.display)));
  }
  if (loop_steps > kLongestLoop || frame_steps % loop_steps != 0 || steps % loop_steps != 0) {
    throw Mistake(trial.line,
                  fmt::format("'{:.80}' times '{:.80}' must divide both {} and 'steps', and be at most {}",
                              spelled(trial.stride), spelled(trial.period), frame_steps, kLongestLoop));
  }
}

double time_step_of(const Description& description, const Parameters& parameters) {
  return parameters.has("dt") ? parameters.real("dt") : description.dt;
}

Timing timing_of(const Description& description, const Parameters& parameters) {
  Context context{.description = description, .parameters = parameters};
  Graph nothing;
  Builder builder(nothing, Typing::kFinal);
  Evaluator evaluator(context, builder);
  const auto count = [&](const std::optional<Script>& formula, const std::string& what, int most) {
    if (!formula) return 1;
    return at_line(formula->line, [&] { return as_whole(evaluator.formula(*formula), what, 1, most); });
  };
  const TrialDefinition trial = description.trial.value_or(TrialDefinition());
  Timing timing;
  timing.step_ms = time_step_of(description, parameters);
  if (!(timing.step_ms > 0)) throw InputError("the parameter 'dt' must be above 0");
  timing.steps = as_whole(number_value(parameters.integer("steps")), "the parameter 'steps'", 1, kMostSteps);
  timing.frame_steps = trial.frame_steps;
  timing.stride = count(trial.stride, "'stride'", kLongestLoop);
  timing.period = count(trial.period, "'period'", kLongestLoop);
  timing.loop_steps = timing.stride * timing.period;
  if (trial.display) timing.display = count(trial.display, "'display'", kLongestSide);
  constexpr double kForever = 1 << 30;
  const double senses = trial.sense_for ? evaluator.number(*trial.sense_for, "'sense_for'") : kForever;
  if (!(senses >= trial.frame_steps)) throw Mistake(trial.line, "'sense_for' must be at least 'frame_steps'");
  timing.sense_steps = round_up(static_cast<int>(std::ceil(std::min(senses, kForever))), timing.loop_steps);
  if (const std::optional<DecisionDefinition>& decision = description.decision) {
    timing.decision_steps = count(decision->steps, "the decision's 'steps'", kMostSteps);
    timing.samples = count(decision->samples, "'samples'", kMostSamples);
  }
  return timing;
}

}  // namespace bipole::compiler
