

#include "engine/names.h"
#include "models/contour/contour.h"
#include "models/figure_ground/figure_ground.h"
#include "models/motion/motion.h"
#include "models/network.h"
#include "models/texture/texture.h"
#include "models/transparency/transparency.h"

namespace bipole {
namespace {

const std::vector<ModelKind>& catalog() {
  static const std::vector<ModelKind> kinds{motion::kind(), transparency::kind(), texture::kind(),
                                            contour::kind(), figure_ground::kind()};
  return kinds;
}

}  // namespace

std::vector<std::string> model_names() { return names_of(catalog()); }
std::vector<std::string> preset_names(const std::string& model) {
  return names_of(find_model(model).presets);
}

const ModelKind& find_model(const std::string& name) { return find_named("model", name, catalog()); }

const Preset& find_preset(const std::string& model, const std::string& preset) {
  const std::vector<Preset>& presets = find_model(model).presets;
  return preset.empty() ? presets.front() : find_named(model + " preset", preset, presets);
}

Config::Config(const std::string& model_name, const std::string& preset_name)
    : model(model_name),
      preset(find_preset(model_name, preset_name).name),
      parameters(find_preset(model_name, preset_name).parameters()) {}

}  // namespace bipole
