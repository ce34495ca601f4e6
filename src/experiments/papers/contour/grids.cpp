#include "experiments/papers/contour/grids.h"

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
  const Field current = workspace.field({kSide, kSide, kChannels, grids.count()});
  const Field motion = workspace.field(current.with_features(specific ? kChannels : 1));
  const auto layer = bar_grid::wire(with(lab.config.parameters, more + wired_as(wiring, strength)), current,
                                    motion, workspace);
  workspace.commit();
  backend->upload(current, grids.currents.data());
  backend->upload(motion, specific ? grids.motion.data() : grids.pandirectional().data());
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
