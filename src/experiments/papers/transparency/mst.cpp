// The parts of MST that Raudies, Bayerl & Neumann 2008 describe and do not simulate.
#include <fmt/core.h>

#include <cmath>

#include "experiments/papers/transparency/directions.h"

namespace bipole::papers::transparency {
namespace {

/// MSTl's mean over the ring of its cells that lie this far from the middle, in pixels.
double on_ring(const Array& cells, double from, double to) {
  const int side = cells.shape[1];
  Values values;
  for (int i = 0; i < std::ssize(cells.values); ++i) {
    const double radius = 5 * std::hypot(i % side - (side - 1) / 2.0, i / side % side - (side - 1) / 2.0);
    if (radius >= from && radius < to) values.push_back(cells.values[i]);
  }
  return mean(values);
}

void measure_mst(Lab& lab) {
  constexpr int kLeft = 12, kClockwise = 6;
  for (const auto& [name, link] : {std::pair<std::string, double>("without", 0), {"with", 1}}) {
    const Changes changes{{"link.mst_to_mt", link}};
    const auto turning = played(lab, lab.stimulus("rotation"), changes);
    const std::vector<float> cells = read(*turning, "mstd").values;
    Values others(cells.begin(), cells.end());
    others[kLeft] = others[kClockwise] = 0;
    lab.add("next", largest(others) / std::min(cells[kLeft], cells[kClockwise]));
    const Array contrast = read(*turning, "mstl");
    lab.add("rim", on_ring(contrast, 54, 74) / on_ring(contrast, 90, HUGE_VAL));
    lab.add("layers " + name, by_direction(*played(lab, lab.stimulus("overlaid-dots"),
                                                   changes + preset_changes("transparency", "dots"))));
  }
}

Findings judge_mst(const Sample& s) {
  const std::vector<std::string> links{"without", "with"};
  const Values layers{-90, 0, 180};
  const auto weakest = [&](const std::string& name) {
    Values heights;
    for (const double direction : layers) heights.push_back(s.at("layers " + name, bin_of(direction)));
    return smallest(heights) / largest(heights);
  };
  const std::string described = "Described, and not simulated";
  return {
      .claims =
          {{.name = "MSTd's cascade picks out both global motions",
            .kind = ClaimKind::kAdapted,
            .paper = described,
            .criterion =
                "Without MST's feedback, every other cell has under 0.9 of the weaker right one's activity",
            .measured = "The next cell's share, " + s.text("next", 2, links),
            .holds = s.at("next") < 0.9,
            .cause = "The ground's motion is the stronger, and its neighbours outdo the rotation."},
           {.name = "MSTl marks the rim of the turning disc",
            .kind = ClaimKind::kAdapted,
            .paper = described,
            .criterion = "Without MST's feedback, it is twice as active there as on the ground",
            .measured = "Rim over ground, " + s.text("rim", 1, links),
            .holds = s.at("rim") > 2,
            .cause = "The cascade raises whatever small contrast the ground has."},
           {.name = "MST's feedback keeps three layers of dots",
            .kind = ClaimKind::kAdapted,
            .paper = "Suggested to stabilise the velocities, and not simulated",
            .criterion = "With it, MT has the three peaks, and the lowest is over half of the highest",
            .measured = fmt::format("Peaks with it: {}. Lowest over highest, without: {}; with: {}",
                                    spell_peaks(s["layers with"]), spell(weakest("without"), 2),
                                    spell(weakest("with"), 2)),
            .holds = has_peaks(s["layers with"], layers) && weakest("with") > 0.5,
            .cause = "MSTl's cells feed chance differences between places back to MT, which grow."}},
      .plots = {direction_plot("MT under three layers of dots", s, {"layers without", "layers with"})}};
}

}  // namespace

Study mst_study() {
  return {.name = "mst",
          .title = "MST as a full area",
          .method =
              "The turning disc and three layers of dots, without and with MST's link to MT. The widths of "
              "MSTl's cells are ours.",
          .measure = measure_mst,
          .judge = judge_mst,
          .is_for_all = false};
}

}  // namespace bipole::papers::transparency
