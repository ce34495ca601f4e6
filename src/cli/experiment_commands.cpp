// trials, fit and reproduce.
#include <fmt/core.h>

#include <algorithm>

#include "bipole/error.h"
#include "bipole/version.h"
#include "cli/options.h"
#include "cli/spelling.h"
#include "cli/terminal.h"
#include "engine/stopwatch.h"
#include "experiments/fit_output.h"
#include "experiments/papers/report.h"
#include "experiments/trials/ensemble.h"
#include "io/frames.h"
#include "io/results_folder.h"
#include "io/trial_table.h"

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
  const trials::Design design(kind, kind.preset(options.preset), experiment_parameters(options),
                              options.sweeps.empty() ? std::nullopt : std::optional(options.sweeps),
                              options.trials);
  const trials::Request request{.folder = options.folder,
                                .resources = resources_from(options),
                                .batch = options.batch,
                                .fit = fit_options_from(options),
                                .force = options.force,
                                .inputs = option_files(options)};
  const trials::Finished finished = trials::run_ensemble(design, request, terminal_listener("trials"));
  if (finished.json.empty()) return;
  say("see " + (io::Path(options.folder) / "curve.svg").string());
  fmt::print("{}", options.json ? finished.json : with_flags(finished.summary));
}

void fit_command(const Options& options) {
  check_plot_path(options);
  const io::TrialTable table = io::parse_trial_table(
      io::read_text(options.subject),
      {.level = options.level_column, .correct = options.correct_column, .total = options.total_column},
      options.subject, options.missed == "wrong" ? io::Missed::kWrong : io::Missed::kLeaveOut);
  Fit fitted = fit(table.tallies, fit_options_from(options));
  fitted.warnings.insert(fitted.warnings.end(), table.warnings.begin(), table.warnings.end());
  std::ranges::transform(fitted.warnings, fitted.warnings.begin(), with_flags);
  if (!options.plot.empty()) {
    io::Plot plot{io::Path(options.subject).filename().string(), table.columns.level, "share correct"};
    add_curve(plot, "", table.tallies, fitted);
    io::write_file(options.plot, io::to_svg({plot}));
  }
  if (!options.json) return fmt::print("{}\n{}", with_flags(table.summary), describe(fitted));
  say(table.summary);
  for (const std::string& warning : fitted.warnings) say("warning: " + warning);
  fmt::print("{}", io::to_text(to_json(fitted)));
}

void reproduce_command(const Options& options) {
  const std::vector<std::string> models = options.inputs.empty() ? papers::tested_models() : options.inputs;
  if (models.size() > 1 &&
      !(options.preset.empty() && options.settings.empty() && options.parameter_file.empty())) {
    throw InputError("--preset, --params and --set need exactly one MODEL");
  }
  const papers::Lab::Settings settings{resources_from(options),
                                       options.quick,
                                       seed_from(options),
                                       options.monkeys,
                                       {options.photos.begin(), options.photos.end()}};
  if (!settings.monkeys.empty()) io::parse_trial_table(io::read_text(settings.monkeys), {}, options.monkeys);
  for (const io::Path& photo : settings.photos) io::open_frames({photo})->skip();
  const Listener listener = terminal_listener("models");
  std::vector<Config> configs;
  for (const std::string& model : models) {
    Options one = options;
    one.subject = model;
    if (one.preset.empty()) one.preset = "paper";
    configs.push_back(config_from(one));
  }
  const auto backend = make_backend(settings.resources);
  io::ResultsFolder folder(options.folder);
  const io::Manifest files{.names = {"claims.csv", "report.html"}};
  folder.clear_for(files, option_files(options), options.force);
  const auto write_record = [&](bool complete) {
    io::write_file(folder.path() / "run.json", io::to_text({{"format", io::kFormat},
                                                            {"version", version()},
                                                            {"reproduce", models},
                                                            {"files", files.to_json()},
                                                            {"complete", complete}}));
  };
  write_record(false);
  say(fmt::format("on {} ({})", backend->name() == "cpu" ? "the CPU" : "CUDA", backend->device()));

  std::vector<papers::Lab> labs;
  io::Json claims = io::Json::array();
  for (const Config& config : configs) {
    const Stopwatch watch;
    papers::Lab& lab = labs.emplace_back(config, settings, listener);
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
  write_record(true);
  say("see " + (io::Path(options.folder) / "report.html").string());
  if (options.json) fmt::print("{}", io::to_text({{"claims", claims}}));
}

}  // namespace bipole::cli
