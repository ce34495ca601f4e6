#include <fmt/core.h>

#include <algorithm>

#include "bipole/error.h"
#include "bipole/version.h"
#include "cli/options.h"
#include "cli/terminal.h"
#include "engine/stopwatch.h"
#include "experiments/papers/report.h"
#include "io/results_folder.h"

namespace bipole::cli {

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
