#include "experiments/bar_grid.h"

#include "io/figures/bar.h"
#include "models/simulation.h"

namespace bipole::bar_grid {
std::vector<float> bar_currents(const Parameters& parameters) {
  constexpr int kAngles = op::BarGrid::kAngles;
  constexpr int kAtOnce = 16;  // bars in a column
  static_assert(kAngles % kAtOnce == 0);
  Config config("contour", "paper");
  config.parameters = with(with_values_of(config.parameters, parameters),
                           {{"scale", 1.0}, {"motion", "uniform"}, {"feedback", false}});
  const int side = parameters.integer("rf");
  const double length = parameters.real("bar_length");
  const double width = parameters.real("bar_width");
  Simulation model(config, {.width = side, .height = kAtOnce * side}, make_cpu_backend(1));

  std::vector<float> currents(std::size_t{kChannels} * kAngles);
  std::vector<float> image;
  Array response;
  for (int first = 0; first < kAngles; first += kAtOnce) {
    image.clear();
    for (int angle = first; angle < first + kAtOnce; ++angle) {
      const Bar bar(180.0 * angle / kAngles, side);
      for (int i = 0; i < side * side; ++i)
        image.push_back(bar.covers(i % side, i / side, length, width) ? 1 : 0);
    }
    model.step(image);
    model.read("input", response);
    for (int i = 0; i < kChannels * kAtOnce; ++i)
      currents[i / kAtOnce * kAngles + first + i % kAtOnce] = response.values[i];
  }
  return currents;
}

std::vector<compiler::Given> signals(bool is_specific, int trials, Workspace& workspace) {
  constexpr int kSide = op::BarGrid::kSide;
  const std::vector<Axis> channels{{.name = "orientation", .values = {0, 45, 90, 135}, .period = 180}};
  return {compiler::signal("current", channels, {kSide, kSide, 1, trials}, workspace),
          compiler::signal("motion", is_specific ? channels : std::vector<Axis>(), {kSide, kSide, 1, trials},
                           workspace)};
}

}  // namespace bipole::bar_grid
