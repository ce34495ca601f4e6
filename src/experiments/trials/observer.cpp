#include "experiments/trials/observer.h"

namespace bipole::trials {

std::vector<Parameters::Entry> observer_entries() {
  constexpr double kLargest = 1e9;
  return {{"observer_noise", 0.0, "Standard deviation of the noise on each answer's evidence, at each step",
           0, kLargest},
          {"bound", 0.0, "The summed evidence that ends a trial; with 0, the last step decides", 0, kLargest},
          {"urgency", 0.0, "Added to every answer's evidence at each step", 0, kLargest},
          {"step_ms", 0.0, "A frame's time; or a loop's, on an image or a pair", 0, kLargest},
          {"delay_ms", 0.0, "Added to every reaction time", 0, kLargest}};
}

Observer::Observer(const ObserverRule& rule, const Shape& trace, int samples, const Field& trial_numbers,
                   Workspace& workspace)
    : rule_(rule),
      workspace_(workspace),
      trace_(workspace.field(trace)),
      lengths_(workspace.field({1, 1, trace.features, trace.trials})),
      verdict_(workspace.field({samples, 1, op::Decide::kSums + trace.features, trace.trials})) {
  const op::NoiseSource source{.trial_numbers = trial_numbers,
                               .seed = static_cast<std::uint32_t>(rule.seed),
                               .stream = op::Stream::kObserver};
  decide_ = workspace.add({op::Decide{.trace = trace_,
                                      .lengths = lengths_,
                                      .verdict = verdict_,
                                      .source = source,
                                      .noise = static_cast<float>(rule.noise),
                                      .urgency = static_cast<float>(rule.urgency),
                                      .bound = static_cast<float>(rule.bound)}});
}

void Observer::set_lengths(const std::vector<float>& lengths) {
  workspace_.backend().upload(lengths_, lengths.data());
}

void Observer::decide() {
  workspace_.run(decide_);
  values_.resize(verdict_.cells());
  workspace_.backend().download(verdict_, values_.data());
}

int Observer::steps(int trial, int sample) const {
  return static_cast<int>(at(trial, op::Decide::kSteps, sample));
}

Outcome Observer::outcome(int trial, int sample) const {
  Outcome outcome{.choice = static_cast<int>(at(trial, op::Decide::kChoice, sample)) + 1};
  if (rule_.bound == 0) return outcome;
  outcome.reaction_time = rule_.delay_ms + rule_.step_ms * steps(trial, sample);
  outcome.is_forced = at(trial, op::Decide::kReached, sample) == 0;
  return outcome;
}

std::vector<float> Observer::sums(int trial) const {
  std::vector<float> all(trace_.features);
  for (int answer = 0; answer < trace_.features; ++answer)
    all[answer] = at(trial, op::Decide::kSums + answer, 0);
  return all;
}

}  // namespace bipole::trials
