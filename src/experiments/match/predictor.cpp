#include "experiments/match/predictor.h"

#include <fmt/core.h>

#include "bipole/error.h"
#include "runtime/host_limits.h"

namespace bipole::match {
namespace {

using trials::Design;
using trials::Outcome;

/// All the parameters that the model's evidence depends on.
std::string before_the_observer(const Design& design) {
  Parameters parameters = design.base;
  if (design.kind.task->decides_itself) return parameters.to_toml();
  for (const Parameters::Entry& entry : trials::observer_entries()) parameters.set(entry.key, 0.0);
  return parameters.to_toml();
}

}  // namespace

Predictor::Predictor(const Subject& subject, std::vector<int> point_of, trials::Runner& runner,
                     const Listener& listener)
    : subject_(subject), point_of_(std::move(point_of)), runner_(runner), listener_(listener) {}

trials::Trace Predictor::trace_for(const trials::ExperimentKind& kind) {
  return kind.task->decides_itself ? trials::Trace::kNone : trials::Trace::kForAnyObserver;
}

bool Predictor::must_run_the_model(const Design& design) const {
  return before_the_observer(design) != run_with_;
}

void Predictor::run_model(const Design& design) {
  run_with_.clear();
  outcomes_.clear();
  listener_.progress(0, design.total());
  runner_.play(design, 0, [&](std::vector<Outcome> more) {
    const std::size_t each = sizeof(Outcome) + sizeof(float) * more.front().trace.size();
    if (outcomes_.empty() && each * design.total() > available_host_memory() / 2)
      throw InputError(
          fmt::format("the traces of {} trials do not fit the memory; lower `trials`", design.total()));
    std::ranges::move(more, std::back_inserter(outcomes_));
    listener_.progress(std::ssize(outcomes_), design.total());
  });
  run_with_ = before_the_observer(design);
}

void Predictor::add(const Design& design, std::int64_t trial, const Outcome& outcome,
                    std::vector<Sums>& sums) const {
  const int point = point_of_[trial / design.trials];
  if (point < 0) return;
  sums[point].add(outcome,
                  subject_.counted != Outcome::kNone ? subject_.counted : design.right_answer(trial));
}

/// A noisy observer decides each trace many times, which makes the likelihood smooth at little cost.
void Predictor::observe(const Design& design, std::int64_t first, int count, std::vector<Sums>& sums) const {
  const trials::ObserverRule rule =
      design.kind.task->observer(design.preset, design.parameters(first / design.trials));
  constexpr std::int64_t kDecisions = 100'000, kMostSamples = 1024;
  const auto wanted =
      static_cast<int>(std::clamp<std::int64_t>(kDecisions / design.total(), 1, kMostSamples));
  const int samples = rule.noise > 0 ? round_up(wanted, kRowAlignment) : 1;
  const auto answers = static_cast<int>(design.kind.answers.size());
  const std::span<const Outcome> outcomes = std::span(outcomes_).subspan(first, count);
  int steps = 1;
  for (const Outcome& outcome : outcomes)
    steps = std::max(steps, static_cast<int>(outcome.trace.size()) / answers);
  const Shape shape{steps, 1, answers, count};
  std::vector<float> traces(shape.cells()), lengths(shape.planes());
  for (int trial = 0; trial < count; ++trial) {
    const std::vector<float>& trace = outcomes[trial].trace;
    for (int i = 0; i < std::ssize(trace); ++i) {
      const std::size_t row = std::size_t{1} * trial * answers + i % answers;
      const int step = i / answers;
      traces[row * steps + step] = trace[i];
      if (!std::isnan(trace[i])) lengths[row] = static_cast<float>(step + 1);
    }
  }

  Workspace workspace(runner_.backend(), Workspace::Mode::kAllocate);
  const Field numbers = workspace.constant({1, 1, 1, count}, [&](int, std::span<float> values) {
    std::iota(values.begin(), values.end(), static_cast<float>(first));
  });
  trials::Observer observer(rule, shape, samples, numbers, workspace);
  workspace.commit();
  runner_.backend().upload(observer.trace(), traces.data());
  observer.set_lengths(lengths);
  observer.decide();
  for (int trial = 0; trial < count; ++trial) {
    for (int sample = 0; sample < samples; ++sample)
      add(design, first + trial, observer.outcome(trial, sample), sums);
  }
}

std::vector<Sums> Predictor::operator()(const Design& design) {
  if (must_run_the_model(design)) run_model(design);
  std::vector<Sums> sums(subject_.points.size());
  constexpr std::int64_t kAtOnce = 2048;
  const std::int64_t in_a_setting = design.rows() * design.trials;
  for (std::int64_t first = 0, end = 0; first < design.total(); first = end) {
    end = std::min(first + kAtOnce, (first / in_a_setting + 1) * in_a_setting);
    if (!design.kind.task->decides_itself) {
      observe(design, first, static_cast<int>(end - first), sums);
      continue;
    }
    for (std::int64_t trial = first; trial < end; ++trial) add(design, trial, outcomes_[trial], sums);
  }
  return sums;
}

}  // namespace bipole::match
