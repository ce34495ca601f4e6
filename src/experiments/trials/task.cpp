#include "experiments/trials/task.h"

#include "bipole/error.h"

namespace bipole::trials {

Parameters Task::of_the_model(const Preset& preset, const Parameters& all) const {
  std::vector<Parameters::Entry> entries = preset.parameters().entries();
  for (Parameters::Entry& entry : entries) {
    const std::string key = all.has("model." + entry.key) ? "model." + entry.key : entry.key;
    entry.value = value_of(all, key);
  }
  return Parameters(std::move(entries));
}

bool Task::is_read_by_equations_alone(const std::string& key) const {
  const auto is_among = [&](const std::vector<Parameters::Entry>& entries) {
    return std::ranges::count(entries, key, &Parameters::Entry::key) > 0;
  };
  if (stimuli.variable_keys.contains(key)) return true;
  return key != "pixel_noise" && key != kNoiseDensity && !is_among(stimuli.parameters) &&
         !is_among(observer_entries());
}

ObserverRule Task::observer(const std::string& preset_name, const Parameters& all) const {
  const Preset& preset = model->preset(preset_name);
  ObserverRule rule{.noise = all.real("observer_noise"),
                    .urgency = all.real("urgency"),
                    .bound = all.real("bound"),
                    .step_ms = all.real("step_ms"),
                    .delay_ms = all.real("delay_ms"),
                    .seed = all.integer("seed")};
  if (decides_itself && rule.bound > 0)
    throw InputError("with 'decided_at' the model ends its own trials, so there can be no 'bound'");
  if (rule.step_ms == 0 && (decides_itself || rule.bound > 0)) {
    const Clock clock = preset.clock(of_the_model(preset, all));
    const int frames = stimuli.extent ? stimuli.extent(all, 0).frames : 1;
    rule.step_ms = decides_itself && clock.has_time_limit() ? clock.dt : clock.observed_ms(frames);
  }
  if (rule.step_ms == 0 && (decides_itself || rule.bound > 0))
    throw InputError("a reaction time needs 'step_ms': the time of a frame, or of a loop on one image");
  return rule;
}

}  // namespace bipole::trials
