#include "cli/options.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "bipole/error.h"
#include "models/catalog.h"
#include "run/overrides.h"

namespace bipole::cli {
namespace {

void apply_shorthand(Parameters& parameters, const std::string& option, const std::string& key,
                     const std::string& text) {
  if (text.empty()) return;
  if (!parameters.has(key))
    throw InputError(option + " does not apply here: there is no parameter '" + key + "'");
  try {
    parameters.parse(key, text);
  } catch (const InputError& error) {
    throw InputError(option + ": " + error.what());
  }
}

}  // namespace

std::pair<std::string, std::string> split_setting(const std::string& option, const std::string& text) {
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos) throw InputError(option + " takes KEY=VALUE, not '" + text + "'");
  std::string key = text.substr(0, equals);
  std::erase(key, ' ');
  return {key, text.substr(equals + 1)};
}

void apply_overrides(const Options& options, Parameters& parameters) {
  run::Overrides overrides{.parameter_file = options.parameter_file, .encoding = options.columns.encoding};
  for (const std::string& setting : options.settings)
    overrides.settings.push_back(split_setting("--set", setting));
  if (!options.iterations.empty()) overrides.iterations = options.iterations;
  if (!options.seed.empty()) overrides.seed = options.seed;
  overrides.apply(parameters);
  apply_shorthand(parameters, "--no-feedback", "feedback", options.no_feedback ? "false" : "");
  apply_shorthand(parameters, "--attend", "attend", options.attend);
  apply_shorthand(parameters, "--scale", "scale", options.scale);
}

Config config_from(const Options& options) {
  Config config(options.subject, options.preset);
  try {
    if (!options.scale.empty() && !kind_of(config)->resizes && config.parameters.has("scale"))
      throw InputError("--scale does not apply here: the file has a parameter 'scale' of its own");
    apply_overrides(options, config.parameters);
  } catch (const InputError& error) {
    throw InputError(error.what() + (" (" + config.model + ", preset " + config.preset + ")"));
  }
  return config;
}

int seed_from(const Options& options) {
  Parameters seed({{"seed", 0, "", 0, INT32_MAX}});
  if (!options.seed.empty()) seed.parse("seed", options.seed);
  return seed.integer("seed");
}

std::vector<io::Path> option_files(const Options& options) {
  std::vector<io::Path> files;
  if (!options.parameter_file.empty()) files.emplace_back(options.parameter_file);
  for (const auto& [option, names] : options.third_party)
    files.insert(files.end(), names.begin(), names.end());
  return files;
}

void check_plot_path(const Options& options) {
  const io::Path plot = options.plot;
  if (plot.empty()) return;
  const auto is_the_plot = [&](const std::string& input) { return io::same_file(plot, input); };
  if (is_the_plot(options.subject) || std::ranges::any_of(options.inputs, is_the_plot))
    throw InputError("--plot " + options.plot + " is the input; choose another name");
  if (!is_directory(absolute(plot).parent_path()) || is_directory(plot))
    throw InputError("--plot " + options.plot + ": not a file in a folder that exists");
  if (io::extension_of(plot) != ".svg")
    throw InputError("--plot " + options.plot + ": the name must end in .svg");
}

Resources resources_from(const Options& options) {
  Resources resources = options.resources;
  const std::string& text = options.max_memory;
  if (text.empty()) return resources;
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  std::string unit(end, text.data() + text.size());
  std::erase(unit, ' ');
  std::ranges::transform(unit, unit.begin(), [](unsigned char c) { return std::toupper(c); });
  if (unit.ends_with('B')) unit.pop_back();
  const bool binary = unit.size() == 2 && unit[1] == 'I';
  const std::size_t power = unit.empty() ? 0 : std::string_view(" KMGT").find(unit[0]);
  number *= std::pow(binary ? 1024 : 1000, power);
  if (error != std::errc() || unit.size() > (binary ? 2U : 1U) || !(number >= 1 && number < 1e18)) {
    throw InputError("--max-memory takes a size such as 500M or 2G, not '" + text + "'");
  }
  resources.max_memory = static_cast<std::uint64_t>(number);
  return resources;
}

}  // namespace bipole::cli
