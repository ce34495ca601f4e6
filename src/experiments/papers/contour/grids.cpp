#include "experiments/papers/contour/grids.h"

#include "models/network.h"

namespace bipole::papers::contour {

Changes wired_as(int wiring, double strength) {
  if (wiring < kPanAdd) return {{"wiring", kWiringNames[wiring]}};
  const std::string kind = wiring % 2 == 0 ? "additive" : "multiplicative";
  return {{"wiring", kind}, {kind, strength}};
}

void Grids::add(const std::vector<double>& bars, const std::vector<float>& table,
                const std::vector<float>& signal) {
  constexpr int kAngles = op::BarGrid::kAngles;
  degrees.insert(degrees.end(), bars.begin(), bars.end());
  for (int i = 0; i < kChannels * kCells; ++i)
    currents.push_back(table[i / kCells * kAngles + std::lround(4 * bars[i % kCells]) % kAngles]);
  motion.insert(motion.end(), signal.begin(), signal.end());
}

std::vector<float> Grids::pandirectional() const {
  std::vector<float> maps(degrees.size());
  for (int i = 0; i < std::ssize(motion); ++i)
    maps[i / (kChannels * kCells) * kCells + i % kCells] += motion[i];
  return maps;
}

Response respond(const Lab& lab, const Grids& grids, int wiring, double strength, const Changes& more) {
  lab.check_stop();
  const auto backend = lab.backend();
  Workspace workspace(*backend, Workspace::Mode::kAllocate);
  const bool specific = wiring >= kSpecificAdd;
  static const std::shared_ptr<const ModelKind> kLayer =
      compiler::part_of(*find_built_in("contour"), {"v1", "orientation", "confidence"},
                        {{"current", "current"}, {"m", "motion"}});
  const Preset& preset = kLayer->preset("paper");
  Input input({kSide, kSide, 1, grids.count()});
  input.givens = bar_grid::signals(specific, grids.count(), workspace);
  const Parameters parameters = with(lab.config.parameters, more + wired_as(wiring, strength));
  const auto layer = preset.wire(with_values_of(preset.parameters(), parameters), input, workspace);
  workspace.commit();
  backend->upload(input.givens[0].field, grids.currents.data());
  backend->upload(input.givens[1].field, specific ? grids.motion.data() : grids.pandirectional().data());
  layer->step(nullptr);
  const auto fetch = [&](const std::string& name) {
    const Readable& output = layer->readable(name);
    workspace.run(output.prepare);
    std::vector<float> values(output.field.cells());
    backend->download(output.field, values.data());
    return values;
  };
  return {.rates = fetch("v1"), .orientation = fetch("orientation"), .confidence = fetch("confidence")};
}

}  // namespace bipole::papers::contour
