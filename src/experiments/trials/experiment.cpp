#include "experiments/trials/experiment.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/names.h"

namespace bipole::trials {

std::vector<Outcome> Experiment::run(std::int64_t first) {
  first_ = first;
  std::vector<float> numbers(batch_);
  std::iota(numbers.begin(), numbers.end(), static_cast<float>(first));
  workspace_.backend().upload(numbers_, numbers.data());
  return play();
}

void Experiment::attach(const std::string& model, const Shape& frame) {
  // What the experiment does not offer keeps the model's own value.
  const Preset preset = find_model(model)->preset("paper");
  network_ = preset.wire(with_values_of(preset.parameters(), p_), Shape{frame.width, frame.height, 1, batch_},
                         workspace_);
  numbers_ = network_->trial_numbers(batch_);
}

op::NoiseSource Experiment::noise(std::uint32_t part) const {
  return {.trial_numbers = numbers_,
          .seed = static_cast<std::uint32_t>(p_.integer("seed")),
          .stream = op::Stream::kStimulus,
          .part = part};
}

std::vector<float> Experiment::fetch(const Field& field) {
  std::vector<float> values(field.cells());
  workspace_.backend().download(field, values.data());
  const std::optional<Network::Divergence> found = network_ ? network_->divergence() : std::nullopt;
  if (!found && std::ranges::all_of(values, [](float value) { return std::isfinite(value); })) return values;
  throw std::runtime_error(
      fmt::format("{} diverged{} in the batch from trial {}; lower its gains or its time step",
                  found ? "area " + found->area : "the model",
                  found && found->step ? fmt::format(" at step {}", *found->step) : "", first_));
}

Random Experiment::observer(int trial) const {
  return Random(p_.integer("seed"), static_cast<std::uint32_t>(op::Stream::kObserver) << 24,
                static_cast<std::uint32_t>(first_ + trial));
}

std::vector<Outcome> Experiment::compare(const std::function<std::vector<double>(bool)>& evidence) {
  const std::vector<double> target = evidence(true), other = evidence(false);
  std::vector<Outcome> outcomes(batch_);
  for (int trial = 0; trial < batch_; ++trial) {
    Random random = observer(trial);
    const double lead =
        target[trial] - other[trial] + std::numbers::sqrt2 * p_.real("observer_noise") * random.normal();
    outcomes[trial].choice =
        lead > 0 || (lead == 0 && random.uniform() < 0.5) ? Outcome::kTarget : Outcome::kOther;
  }
  return outcomes;
}

Parameters merged(std::vector<Parameters::Entry> own, const Parameters& model,
                  const std::vector<std::string>& unused) {
  if (!model.has("seed")) own.push_back({"seed", 0, "Seed of the stimuli and the noise", 0, INT32_MAX});
  std::ranges::copy_if(model.entries(), std::back_inserter(own), [&](const Parameters::Entry& entry) {
    return std::ranges::none_of(
        unused, [&](const std::string& key) { return entry.key == key || entry.key.starts_with(key + "."); });
  });
  return Parameters(std::move(own));
}

std::string Kind::preset(const std::string& chosen) const {
  if (chosen.empty()) return presets.front();
  require_one_of(name + " preset", chosen, presets);
  return chosen;
}

const std::vector<Kind>& kinds() {
  static const std::vector<Kind> all{coherence_kind(), figure_ground_kind(), layers_kind(), popout_kind(),
                                     contour_kind()};
  return all;
}

const Kind& find_kind(const std::string& name) { return find_named("experiment", name, kinds()); }

}  // namespace bipole::trials
