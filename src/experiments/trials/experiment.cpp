#include "experiments/trials/experiment.h"

#include <fmt/core.h>

#include <algorithm>

namespace bipole::trials {

std::vector<Outcome> Experiment::run(std::int64_t first, int count) {
  trials_.assign(batch_, first + count - 1);
  std::iota(trials_.begin(), trials_.begin() + count, first);
  const std::vector<float> numbers(trials_.begin(), trials_.end());
  workspace_.backend().upload(numbers_, numbers.data());
  std::vector<Outcome> outcomes = play();
  outcomes.resize(count);
  return outcomes;
}

op::NoiseSource Experiment::noise(op::Stream stream, std::uint32_t part) const {
  return {.trial_numbers = numbers_,
          .seed = static_cast<std::uint32_t>(p_.integer("seed")),
          .stream = stream,
          .part = part};
}

void Experiment::check_model() {
  const std::optional<Divergence> found = network_ ? network_->divergence() : std::nullopt;
  if (!found) return;
  throw Diverged(
      found->message(fmt::format("{}in the batch from trial {}",
                                 found->step ? fmt::format("at step {} ", *found->step) : "", trials_[0])));
}

std::vector<float> Experiment::fetch(const Field& field) {
  std::vector<float> values(field.cells());
  workspace_.backend().download(field, values.data());
  check_model();
  if (std::ranges::all_of(values, [](float value) { return std::isfinite(value); })) return values;
  throw Diverged(fmt::format("the model diverged in the batch from trial {}; lower its gains", trials_[0]));
}

}  // namespace bipole::trials
