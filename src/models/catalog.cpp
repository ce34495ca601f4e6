#include "models/catalog.h"

#include <fmt/format.h>

#include <map>

#include "bipole/error.h"
#include "engine/names.h"
#include "models/contour/contour.h"
#include "models/figure_ground/figure_ground.h"
#include "models/files/model_file.h"
#include "models/motion/motion.h"
#include "models/transparency/transparency.h"

namespace bipole {
namespace {

constexpr std::string_view kModels = "models/", kExamples = "examples/";

/// Everything in data/, as "models/texture" and its text.
const std::map<std::string, std::string_view>& compiled_files() {
  static const std::map<std::string, std::string_view> files{
#include "model_files.inc"
  };
  return files;
}

std::vector<std::string> compiled_names(std::string_view folder) {
  std::vector<std::string> names;
  for (const auto& [path, text] : compiled_files()) {
    if (path.starts_with(folder)) names.push_back(path.substr(folder.size()));
  }
  return names;
}

std::string compiled_text(std::string_view folder, const std::string& name) {
  return std::string(compiled_files().at(std::string(folder) + name));
}

const std::vector<ModelKind>& wired_by_hand() {
  static const std::vector<ModelKind> kinds{motion::kind(), transparency::kind(), contour::kind(),
                                            figure_ground::kind()};
  return kinds;
}

}  // namespace

int TrialClock::loops_after(int frames) const {
  const int left = steps - (frames - 1) * frame_steps;
  if (left <= 0)
    throw InputError(fmt::format("{} frames of {} steps do not fit a trial; raise the parameter 'steps'",
                                 frames, frame_steps));
  return left / loop_steps - 1;
}

const Preset& ModelKind::preset(const std::string& preset_name) const {
  return preset_name.empty() ? presets.front() : find_named(name + " preset", preset_name, presets);
}

std::vector<std::string> model_names() {
  constexpr int kMotionModels = 2;  // they come first
  std::vector<std::string> names = names_of(wired_by_hand());
  const std::vector<std::string> files = compiled_names(kModels);
  names.insert(names.begin() + kMotionModels, files.begin(), files.end());
  return names;
}

std::vector<std::string> example_names() { return compiled_names(kExamples); }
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
  if (const ModelKind* kind = files::defined(wired_by_hand(), name))
    return std::make_shared<const ModelKind>(*kind);
  return files::model_from_text(name, compiled_text(kModels, name));
}

std::shared_ptr<const ModelKind> find_model(const std::string& name) {
  return names_a_file(name) ? files::load_model(name) : find_built_in(name);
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
      is_example ? files::model_from_text(name, compiled_text(kExamples, name)) : find_model(name);
  if (kind->text.empty()) {
    throw InputError(fmt::format("{} is written in C++ and has no model file; these have one: {}, {}", name,
                                 fmt::join(compiled_names(kModels), ", "), fmt::join(example_names(), ", ")));
  }
  return &kind->preset(preset) == &kind->presets.front() ? kind->text
                                                         : files::with_default_preset(kind->text, preset);
}

}  // namespace bipole
