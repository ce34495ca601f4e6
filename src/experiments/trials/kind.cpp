#include "experiments/trials/kind.h"

#include <fmt/format.h>

#include "bipole/error.h"
#include "experiments/fits/groups.h"
#include "experiments/trials/file_kind.h"
#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::trials {
std::string ExperimentKind::preset(const std::string& chosen) const {
  if (chosen.empty()) return presets.front();
  require_one_of(name + " preset", chosen, presets);
  return chosen;
}

FitOptions ExperimentKind::usual_fit() const {
  if (curve_answer != Outcome::kNone) {
    const bool has_levels = table && table->level_column >= 0;
    return fits::for_one_answer(
        has_levels ? std::ranges::min_element(table->rows, {}, &StimulusTable::Row::level)->level : NAN);
  }
  return {.guess = 1.0 / static_cast<double>(answers.size())};
}

std::string ExperimentKind::share_name() const {
  return curve_answer == Outcome::kNone ? "share correct"
                                        : fmt::format("share of '{}'", answers[curve_answer - 1]);
}

std::string experiment_text(const std::string& name) {
  require_one_of("experiment", name, compiler::compiled_names("experiments"));
  return compiler::compiled_file("experiments/" + name);
}

std::vector<std::pair<std::string, std::string>> summaries() {
  std::vector<std::pair<std::string, std::string>> all;
  for (const std::string& name : compiler::compiled_names("experiments"))
    all.emplace_back(name, read_experiment(experiment_text(name), {}).about);
  return all;
}

ExperimentKind load_kind(const Choice& choice, const Listener& listener) {
  const std::string& name = choice.name;
  if (choice.text) return file_kind(choice, *choice.text, {}, listener);
  const std::vector<std::string> names = compiler::compiled_names("experiments");
  if (std::ranges::count(names, name) == 0) {
    if (!names_a_file(name)) {
      throw InputError(fmt::format("unknown experiment '{}'; choose from {}, or give an experiment file",
                                   name, fmt::join(names, ", ")));
    }
    return file_kind(choice, compiler::read_source(name), io::Path(name).parent_path(), listener);
  }
  if (!choice.stimuli.empty()) throw InputError(name + " draws its own stimuli, so it takes no `stimuli`");
  ExperimentKind kind = file_kind(choice, experiment_text(name), {}, listener);
  kind.sources.clear();
  return kind;
}

}  // namespace bipole::trials
