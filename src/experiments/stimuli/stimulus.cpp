#include "experiments/stimuli/stimulus.h"

#include <algorithm>

#include "experiments/stimuli/standard.h"
#include "runtime/limits.h"
#include "runtime/names.h"

namespace bipole::stimuli {

const std::vector<StimulusKind>& kinds() {
  static const std::vector<StimulusKind> all = [] {
    std::vector<StimulusKind> list;
    for (const auto& group : {standard_kinds(),
                              motion_kinds(),
                              {coherent_dots_kind(), scene_kind()},
                              overlay_kinds(),
                              texture_kinds(),
                              contour_kinds(),
                              {two_bars_kind()}})
      list.insert(list.end(), group.begin(), group.end());
    return list;
  }();
  return all;
}

const StimulusKind& find_kind(const std::string& name) { return find_named("stimulus", name, kinds()); }

Stimulus make(const std::string& kind,
              const std::vector<std::pair<std::string, Parameters::Value>>& changes) {
  Parameters parameters = find_kind(kind).parameters;
  for (const auto& [key, value] : changes) parameters.set(key, value);
  return make(find_kind(kind), parameters);
}

Stimulus make(const StimulusKind& kind, const Parameters& parameters) {
  if (parameters.has("width") && !is_standard(kind.name))
    check_frame_size(kind.name, parameters.integer("width"), parameters.integer("height"));
  return kind.make(parameters);
}

Parameters clip_parameters(int width, int height, int frames, std::vector<Parameters::Entry> own) {
  own.insert(own.begin(), {{"width", width, "Width, px", 1, kLongestSide},
                           {"height", height, "Height, px", 1, kLongestSide},
                           {"frames", frames, "Length of the clip", 1, 1e6},
                           {"seed", 0, "Seed of the random numbers", 0, INT32_MAX}});
  return Parameters(std::move(own));
}

}  // namespace bipole::stimuli
