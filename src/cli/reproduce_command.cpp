#include <fmt/core.h>

#include "bipole/error.h"
#include "bipole/version.h"
#include "cli/options.h"
#include "cli/terminal.h"
#include "experiments/papers/report.h"
#include "io/records/results_folder.h"
#include "io/records/same_run.h"
#include "io/text.h"
#include "runtime/stopwatch.h"

namespace bipole::cli {
namespace {

std::vector<Config> configs_from(const Options& options, const std::vector<std::string>& models) {
  if (models.size() > 1 &&
      !(options.preset.empty() && options.settings.empty() && options.parameter_file.empty()))
    throw InputError("--preset, --params and --set need exactly one MODEL");
  std::vector<Config> configs;
  for (const std::string& model : models) {
    Options one = options;
    one.subject = model;
    if (one.preset.empty()) one.preset = "paper";
    configs.push_back(config_from(one));
  }
  return configs;
}

papers::Settings settings_from(const Options& options) {
  papers::Settings settings{
      .resources = resources_from(options), .quick = options.quick, .seed = seed_from(options)};
  for (const auto& [option, names] : options.third_party) {
    if (!names.empty()) settings.data[option] = {names.begin(), names.end()};
  }
  papers::check_data(settings);
  return settings;
}

/// Everything that the measures depend on.
io::Json identity(const std::vector<Config>& configs, const papers::Settings& settings,
                  const std::string& backend) {
  io::Json models = io::Json::array(), parameters = io::Json::object(), data = io::Json::object();
  for (const Config& config : configs) {
    models.push_back(config.model);
    const io::Json own = io::to_json(config.parameters);
    for (const auto& [key, value] : own.items()) parameters[config.model + "." + key] = value;
  }
  for (const auto& [option, paths] : settings.data) {
    for (const io::Path& path : paths) data[option].push_back(io::valid_utf8(absolute(path).string()));
  }
  return {{"format", io::kFormat},   {"version", version()},
          {"reproduce", models},     {"preset", configs[0].preset},
          {"quick", settings.quick}, {"seed", settings.seed},
          {"backend", backend},      {"data", data},
          {"params", parameters}};
}

}  // namespace

void reproduce_command(const Options& options) {
  const std::vector<Config> configs =
      configs_from(options, options.inputs.empty() ? papers::tested_models() : options.inputs);
  const papers::Settings settings = settings_from(options);
  int total = 0;
  for (const Config& config : configs) total += papers::count_measures(config, settings);
  const auto backend = make_backend(settings.resources);

  io::ResultsFolder folder(options.folder);
  const io::Manifest files{.names = {"claims.csv", "report.html", "measures.jsonl"}};
  io::Json record = identity(configs, settings, backend->name());
  const io::Json earlier = folder.earlier().value_or(io::Json::object());
  if (!options.force && earlier.contains("quick") && earlier.value("complete", io::Json()) == false) {
    io::require_same_run(earlier, record, {}, folder.path());
    folder.keep_for(files, option_files(options));
  } else {
    folder.clear_for(files, option_files(options), options.force);
  }
  record.update({{"files", files.to_json()}, {"complete", false}});
  folder.write_record(record);
  papers::MeasureLog log(folder.path() / "measures.jsonl");
  say(fmt::format("{} runs on {} ({}){}", total, backend->name() == "cpu" ? "the CPU" : "CUDA",
                  backend->device(), log.size() > 0 ? fmt::format("; resuming after {}", log.size()) : ""));

  const Listener listener = terminal_listener("runs", Pace::kUneven);
  listener.progress(log.size(), total);
  std::vector<papers::Replication> replications;
  for (const Config& config : configs) {
    const Stopwatch watch;
    replications.push_back(
        papers::replicate(config, settings, log, listener, [&] { listener.progress(log.size(), total); }));
    papers::write_report(replications, settings, options.folder);
    const papers::Count count = papers::count(replications.back(), papers::ClaimKind::kPredicted);
    say(fmt::format("[{}/{}] {}: {} of {} predictions hold ({:.0f} s)", replications.size(), configs.size(),
                    config.model, count.hold, count.all, watch.seconds()));
  }
  log.close();
  record["complete"] = true;
  folder.write_record(record);
  say("see " + (io::Path(options.folder) / "report.html").string());
  if (options.json) fmt::print("{}", io::to_text({{"claims", papers::claims_table(replications)}}));
}

}  // namespace bipole::cli
