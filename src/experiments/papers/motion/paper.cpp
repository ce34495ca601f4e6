// Bayerl & Neumann 2007, and the aperture problem of their 2004 paper.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <complex>

#include "experiments/papers/motion/cells.h"
#include "experiments/papers/pictures.h"

namespace bipole::papers::motion {
namespace {

using List = Parameters::List;

/// Each region's mean times 1000, over the places that are at least MT's sigma inside it.
Values middles_of(const Array& activity, const Array& regions) {
  constexpr int kMargin = 7;
  const int side = regions.shape[0];
  std::array<Values, 4> parts;
  for (int i = kMargin * (side + 1); i < side * side - kMargin * (side + 1); ++i) {
    const auto is_alike = [&](int step) { return regions.values[i + kMargin * step] == regions.values[i]; };
    if (std::ranges::all_of(std::array{-side - 1, -side + 1, side - 1, side + 1}, is_alike))
      parts[std::lround(3 * regions.values[i])].push_back(1000 * activity.values[i]);
  }
  return {mean(parts[0]), mean(parts[1]), mean(parts[2]), mean(parts[3])};
}

void measure_objects(Lab& lab) {
  const stimuli::Stimulus display = lab.stimulus("dot-objects");
  const Array regions = display.regions();
  show_image(lab, "The display", "A frame", display.frame(display.frames - 2));
  lab.show("The display", "True motion, as hue",
           [&] { return flow_picture(display.flow(display.frames - 2), 3); });
  for (const bool attends : {false, true}) {
    const auto model = lab.wire({{"attend", attends ? List{-3, 0} : List()}}, {192, 192});
    lab.play(*model, display);
    const Array confidence = read(*model, "confidence");
    std::array<Values, 4> parts;
    for (std::size_t i = 0; i < regions.values.size(); ++i)
      parts[std::lround(3 * regions.values[i])].push_back(confidence.values[i]);
    for (const Values& values : parts) lab.add(attends ? "attention" : "none", 1000 * mean(values));
    if (attends) lab.add("middles", middles_of(confidence, regions));
    const std::string row = attends ? "With attention to leftward motion" : "Without attention";
    show_activity(lab, row, "V1's most active cell", most_active(read(*model, "v1")));
    show_activity(lab, row, "MT's most active cell", confidence, 0.07);
    lab.show(row, "Its velocity, as hue", [&] { return flow_picture(read(*model, "flow"), 3); });
  }
}

Findings judge_objects(const Sample& s) {
  const std::vector<std::string> regions{"ground", "right", "left", "slow"};
  const Values with = s["attention"], middles = s["middles"];
  return {.claims =
              {{.name = "The attended object stands out",
                .kind = ClaimKind::kPredicted,
                .paper = "The region that moves with the attended velocity is highlighted",
                .criterion =
                    "With attention, it is at least 5% more active than each other disc and than the ground",
                .measured = "MT's peak × 1000, " + s.text("attention", 1, regions),
                .holds = with[2] >= 1.05 * std::max({with[0], with[1], with[3]}),
                .cause = "Attention does raise it. But our discs are small beside MT's pooling, so their "
                         "rims are weak, and the large ground keeps up.",
                .note = "The layout of the display is ours."},
               {.name = "Its middle stands out",
                .kind = ClaimKind::kAdapted,
                .paper = "The same",
                .criterion = "The same, without the outer 7 px of each region",
                .measured = "MT's peak × 1000, " + s.text("middles", 1, regions),
                .holds = middles[2] >= 1.05 * std::max({middles[0], middles[1], middles[3]}),
                .cause = "The large ground keeps up.",
                .note = "We left the rims out after the claim above had failed, so this is not counted."}},
          .plots = {{"Mean activity in each region",
                     "",
                     "MT's peak × 1000",
                     {s.series("no attention", "none", counting(4), io::Series::kDots),
                      s.series("attend left", "attention", counting(4), io::Series::kDots)},
                     regions}}};
}

constexpr int kApertureLoops = 24;

/// The mean error of direction on a rectangle's outline at each iteration, degrees.
void measure_outline(Lab& lab, const std::string& name, const Changes& changes, int width) {
  constexpr int kSide = 96;
  const List v = lab.by_repetition<List>({{2, -2}, {3, 1}, {-1, 2}, {-2, -3}, {1, 3}});
  const auto model = lab.wire(changes, {kSide, kSide});
  const stimuli::Stimulus shape =
      lab.stimulus("shapes", {{"shape_width", width}, {"shape_height", 60}, {"velocity", v}});
  const std::vector<float> first = shape.frame(0).values;
  lab.play(*model, shape);
  for (int iteration = 1; iteration <= kApertureLoops; ++iteration) {
    const Array flow = read(*model, "flow");
    Values angles;
    for (int i = kSide; i < kSide * (kSide - 1); ++i) {
      if (first[i] == 0 || std::min({first[i - 1], first[i + 1], first[i - kSide], first[i + kSide]}) > 0)
        continue;
      angles.push_back(std::abs(std::arg(std::complex<double>(flow.values[2 * i], flow.values[2 * i + 1]) /
                                         std::complex(v[0], v[1]))));
    }
    lab.add(name, mean(angles) * 180 / std::numbers::pi);
    if (name == "2004 square" && iteration == 1)
      show_image(lab, "A square, with the 2004 parameters", "A frame", shape.frame(0));
    if (name == "2004 square" && (iteration == 1 || iteration == kApertureLoops))
      lab.show("A square, with the 2004 parameters", fmt::format("Flow at iteration {}", iteration),
               [&] { return flow_picture(flow, 3); });
    model->iterate(1);
  }
}

void measure_aperture(Lab& lab) {
  for (const auto& [name, changes] :
       {std::pair<std::string, Changes>("2004", preset_changes("motion", "2004")), {"2007", {}}}) {
    measure_outline(lab, name + " square", changes, 60);
    measure_outline(lab, name + " bar", changes, 4);
  }
}

Findings judge_aperture(const Sample& s) {
  const auto claim = [&](const std::string& year, ClaimKind kind, const std::string& paper,
                         const std::string& note) {
    constexpr int kLast = kApertureLoops - 1;
    return Claim{.name = "Feedback solves the aperture problem, with the parameters of " + year,
                 .kind = kind,
                 .paper = paper,
                 .criterion = "Under 5° on the outline after 24 iterations, for a square and a bar",
                 .measured = fmt::format("Error in degrees, square: {}; bar: {}",
                                         s.text(year + " square", 1, kLast), s.text(year + " bar", 1, kLast)),
                 .holds = std::max(s.at(year + " square", kLast), s.at(year + " bar", kLast)) < 5,
                 .cause = year == "2007"
                              ? "MT's baseline, which the earlier model lacks, keeps wrong velocities alive."
                              : "The recalled parameters may be wrong.",
                 .note = note};
  };
  io::Plot plot{"Error on the outline", "iteration", "error of direction, degrees"};
  for (const char* name : {"2004 square", "2004 bar", "2007 square", "2007 bar"})
    plot.series.push_back(s.series(name, name, counting(kApertureLoops, 1), io::Series::kLine));
  return {.claims = {claim("2004", ClaimKind::kAdapted, "Solved, in the paper of 2004",
                           "We do not have that paper, and its parameters are recalled."),
                     claim("2007", ClaimKind::kControl, "Neither paper claims it", "")},
          .plots = {plot}};
}

}  // namespace

Paper paper() {
  return {
      .model = "motion",
      .citation = "Bayerl & Neumann 2007, BioSystems 89:208",
      .repairs = {"Fitted: a velocity grid of ±5 px, which sets the loop's gain.",
                  "Chosen: zeros beyond that grid, kernels of unit sum, and dots of one pixel."},
      .literal =
          "has a grid of ±4 px. The paper gives none, and this is the least with a margin round its stimuli.",
      .studies = {{.name = "objects",
                   .title = "Fig. 2: attention picks out an object",
                   .method = "Three dotted discs move over a sinking ground for nine frames.",
                   .measure = measure_objects,
                   .judge = judge_objects},
                  tuning_study(),
                  layers_study(),
                  {.name = "aperture",
                   .title = "The aperture problem",
                   .method = "Each seed has another velocity.",
                   .measure = measure_aperture,
                   .judge = judge_aperture}}};
}

}  // namespace bipole::papers::motion
