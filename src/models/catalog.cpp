#include "models/catalog.h"

#include <fmt/format.h>

#include <map>
#include <mutex>

#include "bipole/error.h"
#include "language/mistake.h"
#include "models/gradient.h"
#include "models/network.h"
#include "passes/timeline.h"
#include "runtime/names.h"

namespace bipole {
namespace {

std::shared_ptr<const ModelKind> compiled_model(const std::string& folder, const std::string& name) {
  return compiler::model_from_text(name, compiler::compiled_file(folder + "/" + name));
}

/// A model's first presets may have a file of their own, in data/presets.
std::shared_ptr<const ModelKind> with_all_presets(const std::string& name) {
  ModelKind kind = *compiled_model("models", name);
  if (std::ranges::count(compiler::compiled_names("presets"), name) > 0) {
    const std::vector<Preset> first = compiled_model("presets", name)->presets;
    kind.presets.insert(kind.presets.begin(), first.begin(), first.end());
  }
  return std::make_shared<const ModelKind>(std::move(kind));
}

}  // namespace

std::unique_ptr<Network> Preset::wire(const Parameters& parameters, const Input& input,
                                      Workspace& workspace) const {
  return compiler::in_file(file->name,
                           [&] { return std::make_unique<Network>(*file, parameters, input, workspace); });
}

Clock Preset::clock(const Parameters& parameters) const {
  return compiler::in_file(file->name,
                           [&] { return clock_of(file->description, parameters, file->frames_needed()); });
}

std::vector<io::NamedInput> Preset::inputs(const Parameters& parameters) const {
  return compiler::in_file(file->name, [&] { return compiler::inputs_of(file->description, parameters); });
}

std::vector<io::NamedInput> inputs_of(const Config& config) {
  return kind_of(config)->preset(config.preset).inputs(config.parameters);
}

Config with_kind(Config config, std::shared_ptr<const ModelKind> kind) {
  config.kind_ = std::move(kind);
  return config;
}

Clock clock_of(const Config& config) {
  return kind_of(config)->preset(config.preset).clock(config.parameters);
}

const Preset& ModelKind::preset(const std::string& preset_name) const {
  return preset_name.empty() ? presets.front() : find_named(name + " preset", preset_name, presets);
}

std::vector<std::string> model_names() {
  // The published models keep their order, and any others follow.
  std::vector<std::string> names{"motion", "transparency", "texture", "contour", "figure-ground"};
  for (const std::string& name : compiler::compiled_names("models")) {
    if (std::ranges::count(names, name) == 0) names.push_back(name);
  }
  return names;
}

std::vector<std::string> example_names() { return compiler::compiled_names("examples"); }
std::vector<std::string> preset_names(const std::string& model) {
  return names_of(find_model(model)->presets);
}

bool names_a_file(const std::string& name, const std::filesystem::path& folder) {
  std::error_code ignored;
  return std::ranges::count(model_names(), name) == 0 &&
         (name.find_first_of("./") != std::string::npos || is_regular_file(folder / name, ignored));
}

std::shared_ptr<const ModelKind> find_built_in(const std::string& name) {
  if (std::ranges::count(example_names(), name) > 0) return compiled_model("examples", name);
  const std::vector<std::string> names = model_names();
  if (std::ranges::count(names, name) == 0)
    throw InputError(
        fmt::format("unknown model '{}'; choose from {}, or an example: {}; or give a model file", name,
                    fmt::join(names, ", "), fmt::join(example_names(), ", ")));
  static std::recursive_mutex mutex;  // one model may use another
  static std::map<std::string, std::shared_ptr<const ModelKind>> loaded;
  const std::lock_guard lock(mutex);
  if (!loaded.contains(name)) loaded[name] = with_all_presets(name);
  return loaded[name];
}

std::shared_ptr<const ModelKind> find_model(const std::string& name) {
  return names_a_file(name) ? compiler::load_model(name) : find_built_in(name);
}

std::shared_ptr<const ModelKind> kind_of(const Config& config) {
  return config.kind_->name == config.model ? config.kind_ : find_model(config.model);
}

Config::Config(const std::string& model_name, const std::string& preset_name)
    : Config(find_model(model_name), preset_name) {}

Config::Config(std::shared_ptr<const ModelKind> kind, const std::string& preset_name)
    : model(kind->name),
      preset(kind->preset(preset_name).name),
      parameters(kind->preset(preset_name).parameters()),
      kind_(std::move(kind)) {}

std::string model_text(const std::string& name, const std::string& preset) {
  const Preset chosen = find_model(name)->preset(preset);
  const compiler::ModelFile& file = *chosen.file;
  return file.description.presets.front().name == chosen.name
             ? file.text
             : compiler::with_default_preset(file.text, chosen.name);
}

std::string graph_text(const std::string& name, const std::string& preset,
                       const std::function<void(Parameters&)>& change, const std::vector<std::string>& free) {
  constexpr int kUsualSide = 256;
  Preset chosen = find_model(name)->preset(preset);
  change(chosen.values);
  chosen.values = compiler::with_a_display(chosen.values);
  const compiler::ModelFile& file = *chosen.file;
  const int display = chosen.clock(chosen.values).display, side = display > 0 ? display : kUsualSide;
  return compiler::in_file(file.name, [&] {
    compiler::Setup setup = file.planned_setup(chosen.values, {side, side});
    for (const std::string& key : free) {
      if (key != "input") setup.shown.varied.keys.insert(parameter_for(chosen.values, key));
      setup.shown.free.insert(key);
    }
    for (const auto& output : file.description.outputs) {
      if (!free.empty()) setup.shown.differentiated.insert(output.name);
    }
    const std::string as_run = to_text(compile(file.description, chosen.values, setup));
    // A parameter that is varied keeps its name.
    for (const Parameters::Entry& entry : chosen.values.entries()) setup.shown.varied.keys.insert(entry.key);
    return fmt::format("# As written, for frames of {0}x{0}\n{1}\n# As it will run\n{2}", side,
                       to_text(translate(file.description, chosen.values, setup)), as_run);
  });
}

}  // namespace bipole
