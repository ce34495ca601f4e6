// trials, fit and reproduce.
#include <fmt/core.h>

#include <algorithm>

#include "bipole/error.h"
#include "cli/options.h"
#include "cli/terminal.h"
#include "engine/stopwatch.h"
#include "experiments/fit_output.h"
#include "experiments/papers/report.h"
#include "experiments/trials/ensemble.h"
#include "io/csv.h"
#include "io/frames.h"
#include "io/results_folder.h"

namespace bipole::cli {
namespace {

int seed_from(const Options& options) {
  Parameters seed({{"seed", 0, "", 0, INT32_MAX}});
  if (!options.seed.empty()) seed.parse("seed", options.seed);
  return seed.integer("seed");
}

FitOptions fit_options_from(const Options& options) {
  FitOptions chosen = options.fit;
  chosen.seed = seed_from(options);
  Parameters lapse({{"lapse", 0.0, "", 0, 1}});
  if (options.lapse != "free") lapse.parse("lapse", options.lapse);
  chosen.lapse = options.lapse == "free" ? std::nullopt : std::optional(lapse.real("lapse"));
  return chosen;
}

}  // namespace

Parameters experiment_parameters(const Options& options) {
  const trials::Kind& kind = trials::find_kind(options.subject);
  Parameters parameters = kind.parameters(kind.preset(options.preset));
  apply_overrides(options, parameters);
  return parameters;
}

void trials_command(const Options& options) {
  const trials::Kind& kind = trials::find_kind(options.subject);
  std::vector<std::string> sweeps = options.sweeps;
  const std::string usual = split_setting("", kind.default_sweep).first;
  const bool fixed = std::ranges::any_of(options.settings, [&](const std::string& setting) {
    return split_setting("--set", setting).first == usual;
  });
  if (sweeps.empty() && !fixed) sweeps = {kind.default_sweep};
  const trials::Design design(kind, kind.preset(options.preset), experiment_parameters(options), sweeps,
                              options.trials);
  const trials::Finished finished = trials::run_ensemble(
      design,
      {options.folder, resources_from(options), options.batch, fit_options_from(options), options.force},
      terminal_observer("trials"));
  if (finished.json.empty()) return;
  say("see " + (io::Path(options.folder) / "curve.svg").string());
  fmt::print("{}", options.json ? finished.json : finished.summary);
}

void fit_command(const Options& options) {
  const std::vector<Tally> data = io::parse_tallies(
      io::read_text(options.subject), {options.level_column, options.correct_column, options.total_column},
      options.subject);
  const Fit fitted = fit(data, fit_options_from(options));
  if (!options.plot.empty()) {
    io::Plot plot{io::Path(options.subject).filename().string(),
                  options.level_column.empty() ? "level" : options.level_column, "share correct"};
    add_curve(plot, "", data, fitted);
    io::write_file(options.plot, io::to_svg({plot}));
  }
  for (std::size_t i = 0; i < fitted.warnings.size() && options.json; ++i)
    say("warning: " + fitted.warnings[i]);
  fmt::print("{}", options.json ? io::to_text(to_json(fitted)) : describe(fitted));
}

void reproduce_command(const Options& options) {
  const std::vector<std::string> models = options.inputs.empty() ? model_names() : options.inputs;
  if (models.size() > 1 &&
      !(options.preset.empty() && options.settings.empty() && options.parameter_file.empty())) {
    throw InputError("--preset, --params and --set need exactly one MODEL");
  }
  const papers::Lab::Settings settings{resources_from(options),
                                       options.quick,
                                       seed_from(options),
                                       options.monkeys,
                                       {options.photos.begin(), options.photos.end()}};
  if (!settings.monkeys.empty()) io::parse_tallies(io::read_text(settings.monkeys), {}, options.monkeys);
  for (const io::Path& photo : settings.photos) io::open_frames({photo}, [](const std::string&) {})->skip();
  const Observer observer = terminal_observer("models");
  std::vector<Config> configs;
  for (const std::string& model : models) {
    Options one = options;
    one.subject = model;
    if (one.preset.empty()) one.preset = "paper";
    configs.push_back(config_from(one));
  }
  const auto backend = make_backend(settings.resources);
  io::check_results_folder(options.folder, options.force);
  io::clear_results_folder(options.folder);
  say(fmt::format("on {} ({})", backend->name() == "cpu" ? "the CPU" : "CUDA", backend->device()));

  std::vector<papers::Lab> labs;
  io::Json claims = io::Json::array();
  for (const Config& config : configs) {
    const Stopwatch watch;
    papers::Lab& lab = labs.emplace_back(config, settings, observer);
    papers::test_claims(lab);
    papers::write_report(labs, options.folder);
    say(fmt::format("[{}/{}] {}: {} of {} claims hold ({:.0f} s)", labs.size(), configs.size(), config.model,
                    std::ranges::count(lab.claims, true, &papers::Claim::holds), lab.claims.size(),
                    watch.seconds()));
    for (const papers::Claim& claim : lab.claims) {
      claims.push_back({{"model", config.model},
                        {"claim", claim.name},
                        {"paper", claim.paper},
                        {"criterion", claim.criterion},
                        {"measured", claim.measured},
                        {"holds", claim.holds}});
    }
  }
  say("see " + (io::Path(options.folder) / "report.html").string());
  if (options.json) fmt::print("{}", io::to_text({{"claims", claims}}));
}

}  // namespace bipole::cli
