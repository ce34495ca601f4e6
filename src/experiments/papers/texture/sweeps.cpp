#include "experiments/papers/texture/sweeps.h"

#include <algorithm>

#include "experiments/papers/pictures.h"

namespace bipole::papers::texture {

Sweeps::Sweeps(Lab& lab, bool is_exact, const Changes& changes)
    : lab_(lab),
      changes_((is_exact && lab.is_full_run() ? Changes() : preset_changes("texture", "fast")) + changes) {}

Simulation& Sweeps::first(const stimuli::Stimulus& display) {
  const int size = display.frame(0).shape[0];
  if (!model_ || model_->input().width != size) model_ = lab_.wire(changes_, {size, size});
  lab_.play(*model_, display);
  return *model_;
}

Both Sweeps::operator()(const stimuli::Stimulus& display, const std::string& row) {
  const Array regions = display.regions();
  Simulation& model = first(display);
  if (!row.empty()) show_image(lab_, row, "The display", display.frame(0));
  Both both;
  for (const Form form : {kFeedforward, kRecurrent}) {
    if (form == kRecurrent) model.iterate(lab_.config.parameters.integer("iterations") - 1);
    Array area;
    for (const std::string& name : kAreas) {
      area = read(model, "v" + name.substr(1));
      both[form].maxima.push_back(std::ranges::max(area.values));
      both[form].means.push_back(std::accumulate(area.values.begin(), area.values.end(), 0.0) /
                                 static_cast<double>(area.values.size()));
      if (!row.empty() && (form == kRecurrent || name != "V1"))
        show_activity(lab_, row, name + ", " + kForms[form], area);
    }
    both[form].inner = mean_in(area, regions, 1);
    both[form].outer = mean_in(area, regions, 0.5);
  }
  return both;
}

double mean_in(const Array& area, const Array& regions, float region) {
  const Array map = summed(area);
  Values values;
  for (std::size_t i = 0; i < map.values.size(); ++i) {
    if (regions.values[i] == region) values.push_back(map.values[i]);
  }
  return mean(values) / area.shape[0];
}

}  // namespace bipole::papers::texture
