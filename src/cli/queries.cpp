// The commands that only print.
#include <fmt/format.h>

#include <algorithm>

#include "bipole/error.h"
#include "bipole/version.h"
#include "cli/options.h"
#include "experiments/stimuli/stimulus.h"
#include "experiments/trials/kind.h"
#include "io/records/json.h"
#include "language/description.h"
#include "models/catalog.h"
#include "runtime/backend.h"
#include "runtime/limits.h"

namespace bipole::cli {

void params_command(const Options& options) {
  Parameters parameters;
  std::string title;
  if (options.of_trials) {
    parameters = experiment_parameters(options);
    title = "bipole trials " + options.subject;
  } else if (std::ranges::count(stimuli::kinds(), options.subject, &stimuli::StimulusKind::name) > 0 &&
             std::ranges::count(model_names(), options.subject) == 0) {
    parameters = stimuli::find_kind(options.subject).parameters;
    apply_overrides(options, parameters);
    title = "bipole stimulus " + options.subject;
  } else {
    const Config config = config_from(options);
    parameters = config.parameters;
    title = fmt::format("bipole run {} --preset {}", config.model, config.preset);
  }
  // Every kernel has such an entry, which only `train` fills.
  std::vector<Parameters::Entry> entries = parameters.entries();
  std::erase_if(entries, [](const Parameters::Entry& entry) {
    return entry.key.find(compiler::kTapsPrefix) != std::string::npos &&
           entry.value == Parameters::Value(Parameters::List());
  });
  if (options.json) return fmt::print("{}", io::to_text(io::to_json(Parameters(entries))));
  fmt::print("# For: {} --params FILE\n{}", title, Parameters(entries).to_toml());
}

void show_command(const Options& options) {
  const std::string& name = options.subject;
  const bool is_model = std::ranges::count(model_names(), name) > 0;
  const auto is_named = [&](const auto& experiment) { return experiment.first == name; };
  const bool is_experiment =
      options.of_trials || (!is_model && std::ranges::any_of(trials::summaries(), is_named));
  if (is_experiment && !options.preset.empty())
    throw InputError("--preset does not apply to an experiment's file");
  if (is_experiment && options.shows_graph)
    throw InputError("--graph applies to a model, not to an experiment");
  const auto change = [&](Parameters& parameters) { apply_overrides(options, parameters); };
  const std::string text = is_experiment         ? trials::experiment_text(name)
                           : options.shows_graph ? graph_text(name, options.preset, change, options.free)
                                                 : model_text(name, options.preset);
  fmt::print("{}", options.json ? io::to_text({{"text", text}}) : text);
}

void info_command(const Options& options) {
  io::Json cuda{{"available", true}};
  try {
    cuda["device"] = make_cuda_backend()->device();
  } catch (const CudaUnavailable& error) {
    cuda = {{"available", false}, {"reason", error.what()}};
  }
  const std::string cpu = make_cpu_backend(0)->device(), instruction_set = cpu.substr(0, cpu.find(','));
  io::Json models;
  for (const std::string& model : model_names()) models[model] = preset_names(model);
  if (options.json) {
    return fmt::print(
        "{}", io::to_text({{"version", version()},
                           {"backends", {{"cpu", {{"available", true}, {"device", cpu}}}, {"cuda", cuda}}},
                           {"instruction_set", instruction_set},
                           {"models", models}}));
  }
  fmt::print(
      "bipole {}\ncpu:    {}\ncuda:   {}\nframes: {}\nmodels, with their presets (the default first):\n",
      version(), cpu,
      cuda.contains("device") ? cuda["device"].get<std::string>()
                              : "unavailable: " + cuda["reason"].get<std::string>(),
      kFrameLimits);
  for (const std::string& model : model_names())
    fmt::print("  {:14} {}\n", model, fmt::join(preset_names(model), ", "));
}

}  // namespace bipole::cli
