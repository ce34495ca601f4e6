// Fig. 6 of Luedge, Urbanczik & Senn 2014: a perceptron tells grids with a line from those without.
#include <algorithm>
#include <cmath>

#include "experiments/papers/contour/grids.h"
#include "experiments/papers/contour/perceptron.h"

namespace bipole::papers::contour {
namespace {

/// Even grids have a line, and each odd one has the motion signal of the one before it.
Grids two_classes(const Lab& lab, int count, Random& random) {
  using stimuli::LineInNoise;
  const std::vector<float> table = bar_grid::bar_currents(lab.config.parameters);
  Grids grids;
  for (int i = 0; i < count / 2; ++i) {
    LineInNoise grid(i % kChannels, 25, random);
    // Three of the ten spots of motion are moved into the background.
    std::vector<float> signal(std::size_t{kChannels} * kCells);
    for (const int spot : random.sample(LineInNoise::kLength, 7))
      signal[i % kChannels * kCells + grid.line[spot]] = 1;
    std::vector<int> background = random.sample(kCells, LineInNoise::kLength + 3);
    std::erase_if(background, [&](int cell) { return std::ranges::count(grid.line, cell) > 0; });
    for (int spot = 0; spot < 3; ++spot) signal[random.below(kChannels) * kCells + background[spot]] = 1;
    grids.add(grid.degrees, table, signal);
    for (double& degrees : grid.degrees) degrees = random.uniform(0, 180);
    grids.add(grid.degrees, table, signal);
  }
  return grids;
}

/// The printed m of each wiring with motion is multiplied by each of these.
const Values kPrintedStrengths{0, 0, 0.4, 3, 0.4, 1.3}, kFactors{0.25, 0.5, 1, 2};

void measure_classification(Lab& lab) {
  Random random(lab.seed());
  const int count = lab.count(3000, 1200);
  const Grids for_search = two_classes(lab, count / 2, random), grids = two_classes(lab, count, random);
  const auto rates = [&](const Grids& shown, int wiring, double strength) {
    return respond(lab, shown, wiring, strength, {{"dt", 1.0}, {"steps", 50}}).rates;
  };
  const auto error_of = [&](const Grids& shown, const std::vector<std::vector<float>>& inputs) {
    return perceptron_error(inputs, shown.count(), shown.count() / 3, random);
  };
  for (int wiring = 0; wiring < kWirings; ++wiring) {
    double strength = kPrintedStrengths[wiring];
    if (strength > 0) {
      Values errors;
      for (const double factor : kFactors)
        errors.push_back(error_of(for_search, {rates(for_search, wiring, factor * strength)}));
      strength *= kFactors[std::ranges::min_element(errors) - errors.begin()];
    }
    const std::vector<float> found = rates(grids, wiring, strength);
    lab.add("m", strength);
    lab.add("error", error_of(grids, {found}));
    if (wiring == kRecurrent)
      lab.add("controls",
              {error_of(grids, {found, grids.pandirectional()}), error_of(grids, {grids.pandirectional()})});
  }
}

Findings judge_classification(const Sample& s) {
  const Values e = s["error"];
  const std::vector<std::string> first_four(kWiringNames.begin(), kWiringNames.begin() + 4);
  return {
      .claims = {{.name = "Without recurrence, a third of the grids are misjudged",
                  .kind = ClaimKind::kPredicted,
                  .paper = "Roughly one third",
                  .criterion = "Within 20%",
                  .measured = "Error " + s.text("error", 3),
                  .holds = near(e[0], 1.0 / 3, 0.2),
                  .cause =
                      "Our line lies on only four tracks, and the paper does not say where its own does."},
                 {.name = "Errors fall from feedforward to recurrent, added motion and gain",
                  .kind = ClaimKind::kPredicted,
                  .paper = "In this order",
                  .criterion = "Each is below the one before",
                  .measured = s.text("error", 3, first_four),
                  .holds = falls(part(e, 0, 4)),
                  .cause = kOperatingPoint},
                 {.name = "Recurrence alone helps only slightly",
                  .kind = ClaimKind::kPredicted,
                  .paper = "Slightly",
                  .criterion = "It takes off some of the error, but under a quarter",
                  .measured = s.text("error", 3, {"feedforward", "recurrent"}),
                  .holds = e[1] < e[0] && e[1] > 0.75 * e[0],
                  .cause = kOperatingPoint},
                 {.name = "Direction-specific motion should be added, not multiplied",
                  .kind = ClaimKind::kPredicted,
                  .paper = "Addition gives the lower error. This is one of its two main theses",
                  .criterion = "A lower error",
                  .measured = s.text("error", 3, {"added", "gain"}, kSpecificAdd) + ". Mean m, " +
                              s.text("m", 2, {"added", "gain"}, kSpecificAdd),
                  .holds = e[kSpecificAdd] < e[kSpecificMultiply],
                  .cause = "Both classes get the same motion signal. An added one raises the line's "
                           "track in both, whereas a gain raises only bars that are there."},
                 {.name = "Motion as a further input, or alone, does not help",
                  .kind = ClaimKind::kControl,
                  .paper = "No help; chance",
                  .criterion = "Within 0.02 of recurrent; within 0.03 of one half",
                  .measured = s.text("controls", 3, {"as a further input", "alone"}),
                  .holds = std::abs(s.at("controls", 0) - e[kRecurrent]) < 0.02 &&
                           std::abs(s.at("controls", 1) - 0.5) < 0.03,
                  .cause = "The further inputs are noise, and slow the learning.",
                  .note = "Both classes get the same motion maps, so this only checks the harness."}},
      .plots = {{"A perceptron tells lines from noise",
                 "",
                 "test error",
                 {s.series("measured", "error", counting(kWirings), io::Series::kDots),
                  {"printed", {0}, {1.0 / 3}, io::Series::kDots, 6}},
                 kShortNames}}};
}

}  // namespace

Study classification_study() {
  return {.name = "classification",
          .title = "Fig. 6: classification",
          .method =
              "A seed has 2,000 training and 1,000 test grids (quick: 800 and 400). Each wiring's m is the "
              "best of a quarter to twice the printed one, on half as many other grids. The perceptrons are "
              "plain ones.",
          .measure = measure_classification,
          .judge = judge_classification};
}

}  // namespace bipole::papers::contour
