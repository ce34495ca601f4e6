#include "experiments/trials/kind.h"

#include "experiments/fits/groups.h"

#include <fmt/format.h>

#include "bipole/error.h"
#include "experiments/trials/file_kind.h"
#include "experiments/trials/native/native.h"
#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::trials {
namespace {

std::vector<std::string> built_in_names() {
  std::vector<std::string> names = names_of(native_experiments());
  std::ranges::copy(compiler::compiled_names("experiments"), std::back_inserter(names));
  std::ranges::sort(names);
  return names;
}

}  // namespace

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
  require_one_of("experiment", name, built_in_names());
  if (compiler::defined(native_experiments(), name) != nullptr)
    throw InputError(name + " has no file: it shows the model no pixels, so a file cannot state it");
  return compiler::compiled_file("experiments/" + name);
}

std::vector<std::pair<std::string, std::string>> summaries() {
  std::vector<std::pair<std::string, std::string>> all;
  for (const std::string& name : built_in_names()) {
    const Native* native = compiler::defined(native_experiments(), name);
    all.emplace_back(name,
                     native != nullptr ? native->summary : read_experiment(experiment_text(name), {}).about);
  }
  return all;
}

ExperimentKind load_kind(const Choice& choice, const Listener& listener) {
  const std::string& name = choice.name;
  if (choice.text) return file_kind(choice, *choice.text, {}, listener);
  const std::vector<std::string> names = built_in_names();
  if (std::ranges::count(names, name) == 0) {
    if (!names_a_file(name)) {
      throw InputError(fmt::format("unknown experiment '{}'; choose from {}, or give an experiment file",
                                   name, fmt::join(names, ", ")));
    }
    return file_kind(choice, compiler::read_source(name), io::Path(name).parent_path(), listener);
  }
  if (!choice.stimuli.empty()) throw InputError(name + " draws its own stimuli, so it takes no `stimuli`");
  if (const Native* native = compiler::defined(native_experiments(), name)) return native->make();
  ExperimentKind kind = file_kind(choice, experiment_text(name), {}, listener);
  kind.sources.clear();
  return kind;
}

}  // namespace bipole::trials
