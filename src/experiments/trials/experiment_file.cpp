#include "experiments/trials/experiment_file.h"

#include <fmt/format.h>

#include "experiments/trials/observer.h"
#include "io/tables/two_answers.h"
#include "language/entry.h"
#include "language/mistake.h"

namespace bipole::trials {
namespace {

using compiler::Entry;

constexpr int kExperimentFormat = 2;

ExperimentFile::Text text_of(const Entry& file, const std::string& key) {
  const std::optional<Entry> entry = file.find(key);
  if (!entry) return {};
  if (entry->text().empty()) entry->fail("is empty");
  return {.name = entry->text(), .line = entry->line()};
}

/// The parameters that are keys of the file too.
std::vector<std::string> setting_keys() {
  std::vector<std::string> keys{"pixel_noise"};
  for (const Parameters::Entry& entry : observer_entries()) keys.push_back(entry.key);
  return keys;
}

void check_keys(const Entry& file) {
  if (!file.find("evidence") && file.find("outputs"))
    throw InputError("this is a model file; an experiment file names it, as in model = \"mine.toml\"");
  compiler::read_format(file, kExperimentFormat);
  std::vector<std::string> keys{"format",     "about",     "model",      "preset",    "set",     "stimuli",
                                "stimulus",   "answer",    "level",      "levels",    "by",      "curve",
                                "evidence",   "equations", "parameters", "axes",      "kernels", "functions",
                                "decided_at", "feed",      "display",    "reference", "columns"};
  std::ranges::copy(setting_keys(), std::back_inserter(keys));
  file.allow_only(keys);
  // What follows a [table] belongs to it, which is easy to overlook.
  for (const std::string& key : keys) {
    const std::optional<Entry> misplaced =
        key == "feed" || key == "display" || key == "reference" || key == "columns"
            ? std::nullopt
            : file.need("evidence").find(key);
    if (misplaced) misplaced->fail("is a key of the file, so it belongs above the first [table]");
  }
}

void add_formula(const Entry& entry, compiler::Description& readout) {
  readout.outputs.push_back(
      {{.name = std::to_string(readout.outputs.size()), .line = entry.line()}, entry.script()});
}

void read_evidence(const Entry& evidence, ExperimentFile& experiment) {
  constexpr std::size_t kMostAnswers = 256, kLongestName = 60;
  experiment.evidence_line = evidence.line();
  if (!evidence.is_table()) return add_formula(evidence, experiment.readout);
  for (const Entry& entry : evidence.members()) {
    const std::string& name = entry.key();
    const auto is_unfit = [](unsigned char letter) { return letter < ' ' || letter == ',' || letter == '"'; };
    const bool is_formula = name.find_first_of("=+-@") == 0 && !io::number_in(name);
    if (name.empty() || name.size() > kLongestName || std::ranges::any_of(name, is_unfit) || is_formula ||
        name.front() == ' ' || name.front() == '\'' || name.back() == ' ')
      entry.fail("cannot name an answer: use a short word or a number, with no comma or quote");
    const auto is_same = [&](const std::string& other) { return io::same_value(name, other); };
    if (std::ranges::any_of(experiment.answers, is_same)) entry.fail("is an answer already");
    experiment.answers.push_back(name);
    add_formula(entry, experiment.readout);
  }
  if (experiment.answers.size() < 2 || experiment.answers.size() > kMostAnswers)
    evidence.fail(
        fmt::format("needs from 2 to {} answers; for yes or no, give 'no' a constant", kMostAnswers));
}

}  // namespace

ExperimentFile read_experiment(const std::string& text, const std::filesystem::path& folder) {
  const toml::table root = parse_toml(text);
  const Entry file("", root);
  check_keys(file);
  ExperimentFile experiment;
  if (const auto about = file.find("about")) experiment.about = about->text();
  file.need("model");
  experiment.model = text_of(file, "model");
  experiment.preset = text_of(file, "preset");
  experiment.stimuli = text_of(file, "stimuli");
  experiment.stimulus = text_of(file, "stimulus");
  // `bipole stimulus dots` is another display.
  if (compiler::read_format(file, kExperimentFormat) == 1 && experiment.stimulus.name == "dots")
    experiment.stimulus.name = "coherent-dots";
  if (const auto feeds = file.find("feed")) {
    for (const Entry& entry : feeds->members())
      experiment.feeds.emplace_back(entry.key(), text_of(*feeds, entry.key()));
  }
  experiment.answer = text_of(file, "answer");
  experiment.level = text_of(file, "level");
  experiment.curve = text_of(file, "curve");
  if (file.find("stimuli") && file.find("stimulus"))
    file.need("stimulus").fail("takes the place of 'stimuli'; give only one");
  if (const auto levels = file.find("levels")) {
    experiment.levels = levels->numbers();
    if (experiment.levels.empty()) levels->fail("is empty");
    if (!file.find("level")) levels->fail("needs 'level', the parameter that takes these values");
  }
  if (const auto by = file.find("by")) experiment.by = by->is_list() ? by->texts() : std::vector{by->text()};
  for (const std::string& key : setting_keys()) {
    if (const auto entry = file.find(key))
      experiment.settings.push_back({entry->definition(), entry->value()});
  }
  if (const auto settings = file.find("set"))
    std::ranges::copy(compiler::read_settings(*settings), std::back_inserter(experiment.settings));

  for (const std::string table : {"display", "reference"}) {
    const std::optional<Entry> entry = file.find(table);
    if (entry && table == "reference") experiment.compared = names_of(compiler::read_settings(*entry));
    for (compiler::Setting setting :
         entry ? compiler::read_settings(*entry) : std::vector<compiler::Setting>()) {
      setting.name = table + "." + setting.name;
      experiment.settings.push_back(setting);
    }
  }
  if (const auto columns = file.find("columns")) {
    for (const Entry& entry : columns->members()) {
      for (const Entry& part : entry.is_table() ? entry.members() : std::vector{entry})
        experiment.columns[entry.is_table() ? entry.key() + "." + part.key() : entry.key()] = part.text();
    }
  }
  compiler::Description& readout = experiment.readout;
  readout.has_units = true;
  readout.is_readout = true;
  compiler::read_definitions(file, folder, readout);
  if (const auto equations = file.find("equations")) readout.frame = equations->script();
  read_evidence(file.need("evidence"), experiment);
  if (const auto decided_at = file.find("decided_at")) {
    if (experiment.intervals() > 1) decided_at->fail("does not go with two intervals");
    experiment.decides_itself = true;
    add_formula(*decided_at, readout);
  }
  compiler::check_definitions(readout);
  return experiment;
}

}  // namespace bipole::trials
