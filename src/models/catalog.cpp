#include "models/catalog.h"

#include <fmt/format.h>

#include <map>
#include <mutex>

#include "bipole/error.h"
#include "models/model_file.h"
#include "models/motion/motion.h"
#include "runtime/names.h"

namespace bipole {
namespace {

std::shared_ptr<const ModelKind> compiled_model(const std::string& folder, const std::string& name) {
  return compiler::model_from_text(name, compiler::compiled_file(folder + "/" + name));
}

std::shared_ptr<const ModelKind> with_native_presets(ModelKind kind) {
  if (kind.name == "motion") {
    const std::vector<Preset> native = motion::native_presets();
    kind.presets.insert(kind.presets.begin(), native.begin(), native.end());
  }
  return std::make_shared<const ModelKind>(std::move(kind));
}

}  // namespace

int TrialClock::loops_after(int frames) const {
  const int left = steps - (frames - 1) * frame_steps;
  if (left <= 0)
    throw InputError(fmt::format("{} frames of {} steps do not fit a trial; raise the parameter 'steps'",
                                 frames, frame_steps));
  return left / loop_steps - 1;
}

int loops_on_a_frame(const Parameters& parameters, bool is_film) {
  const char* key = is_film && parameters.has("frame_iterations") ? "frame_iterations" : "iterations";
  return parameters.has(key) ? parameters.integer(key) : 1;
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
  const std::vector<std::string> names = model_names();
  if (std::ranges::count(names, name) == 0)
    throw InputError(fmt::format("unknown model '{}'; choose from {}, or give a model file", name,
                                 fmt::join(names, ", ")));
  static std::recursive_mutex mutex;  // one model may use another
  static std::map<std::string, std::shared_ptr<const ModelKind>> loaded;
  const std::lock_guard lock(mutex);
  if (!loaded.contains(name)) loaded[name] = with_native_presets(*compiled_model("models", name));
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
  const bool is_example = std::ranges::count(example_names(), name) > 0;
  const std::shared_ptr<const ModelKind> kind =
      is_example ? compiled_model("examples", name) : find_model(name);
  const Preset& chosen = kind->preset(preset);
  const std::string text = chosen.is_native ? compiler::compiled_file("blocks/" + name) : kind->text;
  const bool is_default =
      compiler::read_description(text, std::filesystem::path(name).parent_path()).presets.front().name ==
      chosen.name;
  return is_default ? text : compiler::with_default_preset(text, chosen.name);
}

}  // namespace bipole
