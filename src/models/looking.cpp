#include "models/looking.h"

#include <fmt/format.h>

#include "language/mistake.h"
#include "models/model_file.h"

namespace bipole {

std::vector<Formula> formulas_from(const std::vector<std::string>& texts, const std::string& option,
                                   std::vector<std::string> taken) {
  std::vector<Formula> formulas;
  for (const std::string& text : texts) {
    const std::size_t equals = text.find('=');
    std::string label = text.substr(0, equals);
    std::erase(label, ' ');
    if (!compiler::is_name(label))
      throw InputError(fmt::format(
          "`{}` takes LABEL=FORMULA, with a label of letters, digits and _, not '{:.80}'", option, text));
    if (std::ranges::count(taken, label) > 0)
      throw InputError(
          fmt::format("`{}`: the table has a column '{}' already; choose another label", option, label));
    taken.push_back(label);
    formulas.push_back(
        {.label = label, .text = equals == std::string::npos ? label : text.substr(equals + 1)});
  }
  return formulas;
}

std::shared_ptr<const ModelKind> with_outputs(const std::shared_ptr<const ModelKind>& kind,
                                              const std::vector<std::string>& names,
                                              const std::vector<Formula>& formulas) {
  if (names.empty() && formulas.empty()) return kind;
  const auto more = std::make_shared<ModelKind>(*kind);
  for (Preset& preset : more->presets) {
    const compiler::ModelFile& file = *preset.file;
    compiler::Description description = file.description;
    const std::set<std::string> own = description.own_names();
    const auto add = [&](const std::string& name, const std::string& text) {
      compiler::in_file(fmt::format("'{:.80}'", text), [&] {
        description.outputs.push_back({{.name = name, .line = 0}, compiler::Script(text, 0)});
        compiler::check_definitions(description);
      });
    };
    for (const std::string& name : names) {
      if (own.contains(name) && compiler::defined(description.outputs, name) == nullptr) add(name, name);
    }
    for (std::size_t i = 0; i < formulas.size(); ++i) add(formula_output(i), formulas[i].text);
    if (description.outputs.size() > file.description.outputs.size())
      preset.file = std::make_shared<const compiler::ModelFile>(file.name, file.text, description, file.uses);
  }
  return more;
}

Config with_means(const Config& config, const std::vector<Formula>& formulas,
                  const std::optional<std::pair<double, double>>& window, int frames) {
  if (formulas.empty() && window) throw InputError("`window` is that of a `measure`, and there is none");
  if (formulas.empty()) return config;
  const Clock clock = clock_of(config);
  const bool has_time = clock.is_timed || clock.is_film(frames);
  if (clock.has_time_limit() || (has_time && !clock.is_timed && clock.film_loops > 1))
    throw InputError("a `measure` over time needs a model with dt in ms, or with one loop on each frame");
  if (window && !has_time) throw InputError("`window` needs time: a model with dt in ms, or a clip");
  const auto more = std::make_shared<ModelKind>(*kind_of(config));
  Preset& preset = *std::ranges::find(more->presets, more->preset(config.preset).name, &Preset::name);
  const compiler::ModelFile& file = *preset.file;
  compiler::Description description = file.description;
  std::string equations = "measured.steps = measured.steps + 1\n";
  const std::string time =
      clock.is_timed ? "(measured.steps - 1) * dt"
                     : fmt::format("(measured.steps + {}) * {}", clock.frames_needed - 2, clock.frame_ms);
  equations += window ? fmt::format("measured.inside = {0} + 1e-3 >= {1} and {0} + 1e-3 < {2}\n", time,
                                    window->first, window->second)
                      : "measured.inside = 1\n";
  equations += "measured.count = measured.count + measured.inside\n";
  for (const auto& [label, text] : formulas) {
    if (description.own_names().contains(label) || compiler::defined(description.outputs, label) != nullptr)
      throw InputError(fmt::format("`measure`: the model has a '{}' already; choose another label", label));
    equations +=
        fmt::format("measured.sum_{0} = measured.sum_{0} + where(measured.inside, {1}, 0)\n", label, text);
    description.outputs.push_back(
        {{.name = label, .line = 0},
         compiler::Script(has_time ? fmt::format("measured.sum_{} / measured.count", label) : text, 0)});
  }
  compiler::in_file("`measure`", [&] {
    compiler::Script& last = description.loop.statements.empty() ? description.frame : description.loop;
    for (const compiler::Statement& statement : compiler::Script(has_time ? equations : "", 0).statements)
      last.append(statement);
    compiler::check_definitions(description);
  });
  preset.file = std::make_shared<const compiler::ModelFile>(file.name, file.text, description, file.uses);
  return with_kind(config, more);
}

void require_readable(const Preset& preset, const std::string& name) {
  const compiler::Description& description = preset.file->description;
  const std::vector<std::string> outputs = names_of(description.outputs);
  std::vector<std::string> names = outputs;
  std::ranges::copy(description.own_names(), std::back_inserter(names));
  if (std::ranges::count(names, name) > 0) return;
  throw InputError(fmt::format("{}. The outputs are {}; any name in the equations can be read too",
                               compiler::unknown("output", name, names), fmt::join(outputs, ", ")));
}

std::vector<std::string> warnings_of(const Preset& preset) {
  std::vector<std::string> warnings;
  for (const auto& [name, line] : preset.file->description.unread_names())
    warnings.push_back(
        fmt::format("{}: line {}: nothing reads '{}'; is it misspelt?", preset.file->name, line, name));
  return warnings;
}

}  // namespace bipole
