// Luedge, Urbanczik & Senn 2014: the figures that start from pixels.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bipole/error.h"
#include "experiments/papers/contour/grids.h"
#include "experiments/papers/pictures.h"
#include "io/figures/bar.h"
#include "io/media/frames.h"

namespace bipole::papers::contour {
namespace {

struct Reconstruction {
  std::vector<float> orientation, confidence;
};

/// `motion` is a map that takes the place of the model's own signal, if it is not empty.
Reconstruction reconstruct(Lab& lab, const std::vector<Array>& frames, const Changes& changes,
                           const std::string& row, const std::string& title,
                           const std::vector<float>& motion = {}) {
  const auto model = lab.wire(changes, {frames[0].shape[1], frames[0].shape[0]});
  model->attend(motion);
  for (const Array& frame : frames) model->step(frame.values);
  Reconstruction found{.orientation = read(*model, "orientation").values,
                       .confidence = read(*model, "confidence").values};
  if (!title.empty()) lab.show(row, title, [&] { return bars_picture(found.orientation, found.confidence); });
  return found;
}

/// The mean of an image over each cell.
Values tile_means(const Array& image, int side) {
  const int size = image.shape[0], across = size / side;
  Values means(std::size_t{1} * across * across);
  for (int i = 0; i < size * size; ++i) means[i / size / side * across + i % size / side] += image.values[i];
  for (double& value : means) value /= side * side;
  return means;
}

/// The orientation of the triangle's side through a cell, or -1.
int side_through(int cell) {
  const int x = cell % kSide, y = cell / kSide;
  if (x < 3 || y > 11 || y < x) return -1;
  return x == 3 ? 90 : y == 11 ? 0 : x == y ? 135 : -1;
}

bool is_in_a_gap(int cell) {
  const int along = side_through(cell) == 90 ? cell / kSide : cell % kSide;
  return side_through(cell) >= 0 && along >= 6 && along <= 8;
}

const std::vector<std::string> kTriangles{"recurrent", "sides +", "sides ×", "all +", "all ×", "moving ×"};
enum Triangle { kStill, kSidesAdded, kSidesGain, kAllAdded, kAllGain, kMovingGain };

void measure_triangle(Lab& lab) {
  const int side = lab.config.parameters.integer("rf"), drift = lab.by_repetition<int>({0, 1, 2, 3, 4});
  const stimuli::Stimulus triangle = lab.stimulus("kanizsa", {{"rf", side}});
  const std::vector<Array> still{triangle.frame(drift)};
  const Values grey = tile_means(still[0], side);
  const std::vector<float> on_sides = stimuli::draw(kSide * side, kSide * side, [&](int x, int y) {
                                        return side_through(y / side * kSide + x / side) >= 0;
                                      }).values;
  const std::string row = "Without motion", sides = "With motion on the triangle's sides",
                    all = "With other motion signals";
  const Changes added = wired_as(kPanAdd, 0.3), gain = wired_as(kPanMultiply, 5);
  show_image(lab, row, "The display", still[0]);
  reconstruct(lab, still, wired_as(kFeedforward), row, "Feedforward");
  for (const Reconstruction& found :
       {reconstruct(lab, still, wired_as(kRecurrent), row, "Recurrent"),
        reconstruct(lab, still, added, sides, "Added", on_sides),
        reconstruct(lab, still, gain, sides, "Gain", on_sides),
        reconstruct(lab, still, added, all, "Added everywhere"),
        reconstruct(lab, still, gain, all, "Gain everywhere"),
        reconstruct(lab, {triangle.frame(drift - 2), still[0]}, gain + Changes{{"motion", "difference"}}, all,
                    "Gain from the moving discs")}) {
    std::map<std::string, Values> cells;
    for (int cell = 0; cell < kCells; ++cell) {
      if (is_in_a_gap(cell)) {
        cells[side_through(cell) == 135 ? "diagonal gap" : "straight gaps"].push_back(found.confidence[cell]);
        cells["error"].push_back(angle_between(found.orientation[cell], side_through(cell)));
      } else if (grey[cell] == 0 || grey[cell] == 1) {
        cells["empty cells"].push_back(found.confidence[cell]);
      }
    }
    for (const auto& [name, values] : cells) lab.add(name, mean(values));
  }
}

Findings judge_triangle(const Sample& s) {
  const Values straight = s["straight gaps"], diagonal = s["diagonal gap"], empty = s["empty cells"],
               error = s["error"];
  const auto confidences = [&](int condition) {
    return fmt::format("straight gaps {}, diagonal {}", s.text("straight gaps", 2, condition),
                       s.text("diagonal gap", 2, condition));
  };
  const auto weaker = [&](int condition) { return std::min(straight[condition], diagonal[condition]); };
  Findings found;
  found.claims = {
      {.name = "Recurrence alone completes the gaps",
       .kind = ClaimKind::kCalibrated,
       .paper = "Cells of the matching orientation respond there",
       .criterion =
           "In all gaps the confidence is twice that of empty cells, and the mean error is under 15°",
       .measured = fmt::format("Confidence, {}, empty cells {}. Error in degrees: {}", confidences(kStill),
                               s.text("empty cells", 2, kStill), s.text("error", 0, kStill)),
       .holds = weaker(kStill) >= 2 * empty[kStill] && error[kStill] < 15,
       .cause = "Diagonal neighbours lie further apart, so the diagonal gets less support than the straight "
                "sides."},
      {.name = "Gain on the moving triangle completes it, and addition does not",
       .kind = ClaimKind::kPredicted,
       .paper = "Fig. 7C and D",
       .criterion = "With motion on its three sides, the gaps' confidence is higher with gain than with "
                    "addition or with none",
       .measured = fmt::format("With gain, {}. Added, {}. With none, {}", confidences(kSidesGain),
                               confidences(kSidesAdded), confidences(kStill)),
       .holds = straight[kSidesGain] > std::max(straight[kSidesAdded], straight[kStill]) &&
                diagonal[kSidesGain] > std::max(diagonal[kSidesAdded], diagonal[kStill]),
       .cause = "The gaps' cells get net inhibition and lie below threshold, where a gain lowers them.",
       .note = "The paper does not say where its motion signal lies."},
      {.name = "Gain in every cell completes the straight sides",
       .kind = ClaimKind::kCalibrated,
       .paper = "Fig. 7D",
       .criterion = "Their confidence is above 0.5 with gain, and below 0.25 with addition",
       .measured = fmt::format("With gain, {}. Added, {}", confidences(kAllGain), confidences(kAllAdded)),
       .holds = straight[kAllGain] > 0.5 && straight[kAllAdded] < 0.25,
       .cause = "The gaps' cells lie below threshold.",
       .note = "This signal was chosen for the result. It is a global gain, and says nothing of motion."},
      {.name = "Gain corrects the orientations in the gaps, and addition does not",
       .kind = ClaimKind::kPredicted,
       .paper = "Towards the illusory contour",
       .criterion = "With motion on the sides, the mean error is at least 5° lower with gain than with "
                    "addition or with none",
       .measured = "Degrees, " + s.text("error", 0, {"none", "added", "gain"}),
       .holds = error[kSidesGain] + 5 <= std::min(error[kSidesAdded], error[kStill]),
       .cause = "A gain scales a cell's four inputs alike, so it keeps the winner, and the recurrent network "
                "has already chosen that."},
      {.name = "Gain removes spurious edges",
       .kind = ClaimKind::kPredicted,
       .paper = "Most of them",
       .criterion = "With motion on the sides or everywhere, empty cells have under half of the recurrent "
                    "network's confidence",
       .measured = fmt::format("Confidence with none: {}; sides: {}; everywhere: {}",
                               s.text("empty cells", 3, kStill), s.text("empty cells", 3, kSidesGain),
                               s.text("empty cells", 3, kAllGain)),
       .holds = std::min(empty[kSidesGain], empty[kAllGain]) < empty[kStill] / 2,
       .cause = "Our resting cells lie near threshold, so gain lets lines run on from the discs' edges."}};
  found.plots = {{"Confidence, by where motion is and how it acts", "", "confidence", {}, kTriangles}};
  for (const char* name : {"straight gaps", "diagonal gap", "empty cells"})
    found.plots[0].series.push_back(s.series(name, name, counting(kTriangles.size()), io::Series::kDots));
  return found;
}

const Values kFilmStrengths{0.3, 1, 3, 5};

/// Returns the reconstructions with addition and with gain, at each strength.
std::map<std::string, std::vector<Reconstruction>> play_film(Lab& lab, const std::vector<Array>& frames,
                                                             const std::string& row) {
  const Changes video = preset_changes("contour", "video");
  show_image(lab, row, "A frame", frames.back());
  reconstruct(lab, frames, video + wired_as(kRecurrent), row, "Recurrent");
  std::map<std::string, std::vector<Reconstruction>> all;
  for (const auto& [name, wiring] : {std::pair("added", kPanAdd), {"gain", kPanMultiply}}) {
    for (const double strength : kFilmStrengths) {
      const std::string title =
          strength == kFilmStrengths.back()
              ? fmt::format("Motion as {}, m = {:g}", wiring == kPanAdd ? "a current" : "a gain", strength)
              : "";
      all[name].push_back(reconstruct(lab, frames, video + wired_as(wiring, strength), row, title));
    }
  }
  return all;
}

void measure_camouflage(Lab& lab) {
  const stimuli::Stimulus disc = lab.stimulus("camouflage");
  const Values cover = tile_means(disc.regions(), Config("contour", "video").parameters.integer("rf"));
  for (const auto& [name, reconstructions] :
       play_film(lab, {disc.frame(0), disc.frame(1)}, "A camouflaged disc that moves")) {
    for (const Reconstruction& found : reconstructions) {
      Values figure, ground;
      for (std::size_t cell = 0; cell < cover.size(); ++cell)
        (cover[cell] > 0.5 ? figure : ground).push_back(found.confidence[cell]);
      lab.add(name, mean(figure) / mean(ground));
    }
  }
}

Findings judge_camouflage(const Sample& s) {
  const std::vector<std::string> strengths = labels(kFilmStrengths, "", "m = ");
  return {
      .claims = {{.name = "Gain highlights a moving figure",
                  .kind = ClaimKind::kAdapted,
                  .paper = "Shown in a picture of a natural film",
                  .criterion = "At m = 5, confidence on it is half again that on the ground",
                  .measured = "Figure over ground, " + s.text("gain", 2, strengths),
                  .holds = s["gain"].back() > 1.5,
                  .cause = "Cells below threshold are lowered by a gain.",
                  .note = "Weak evidence: the display is ours, its drive is set by hand, and confidence "
                          "is not yet a contour."},
                 {.name = "Addition hides the figure",
                  .kind = ClaimKind::kAdapted,
                  .paper = "Shown in a picture, with no strength given",
                  .criterion = "At the same m = 5, confidence on it is no higher than on the ground",
                  .measured = "Figure over ground, " + s.text("added", 2, strengths),
                  .holds = s["added"].back() <= 1,
                  .cause = "Only a current that saturates all four cells hides the figure.",
                  .note = "The verdict depends on m, which is ours."}},
      .plots = {{"Confidence on the figure over that on the ground",
                 "m",
                 "ratio",
                 {s.series("added", "added", kFilmStrengths), s.series("gain", "gain", kFilmStrengths)}}}};
}

/// The middle square of the two frames that differ most, among the first 300.
void measure_film(Lab& lab) {
  const auto source = io::open_frames(lab.settings.data.at("film"));
  std::vector<Array> pair;
  Array earlier, frame;
  double most = -1;
  for (int t = 0; t < 300 && source->read(frame); ++t) {
    const int side = std::min({frame.shape[0], frame.shape[1], 504});
    const int left = (frame.shape[1] - side) / 2, top = (frame.shape[0] - side) / 2;
    Array square = stimuli::draw(side, side, [&](int x, int y) {
      return frame.values[std::size_t{1} * (top + y) * frame.shape[1] + left + x];
    });
    double change = 0;
    for (std::size_t i = 0; i < earlier.values.size(); ++i)
      change += std::abs(square.values[i] - earlier.values[i]);
    if (t > 0 && change > most) {
      most = change;
      pair = {earlier, square};
    }
    earlier = std::move(square);
  }
  if (pair.empty())
    throw InputError(lab.settings.data.at("film")[0].string() + ": a film needs at least 2 frames");
  play_film(lab, pair, "The film");
}

}  // namespace

Paper paper() {
  std::vector<Study> studies = line_studies();
  studies.insert(studies.end(),
                 {{.name = "triangle",
                   .title = "Fig. 7: the Kanizsa triangle",
                   .method = "Each seed shifts the display by another pixel.",
                   .measure = measure_triangle,
                   .judge = judge_triangle},
                  {.name = "camouflage",
                   .title = "Fig. 1: a moving figure",
                   .method = "With the preset video, whose motion signal is the difference between frames.",
                   .measure = measure_camouflage,
                   .judge = judge_camouflage},
                  {.name = "film",
                   .title = "Fig. 1, on a natural film",
                   .method = "Pictures only; there is no truth to judge them by.",
                   .measure = measure_film,
                   .judge = [](const Sample&) { return Findings(); },
                   .needs = "film",
                   .has_seeds = false,
                   .is_for_all = false}});
  return {
      .model = "contour",
      .citation =
          "Lüdge, Urbanczik & Senn 2014, Front Comput Neurosci 8:67, open at doi 10.3389/fncom.2014.00067",
      .repairs =
          {"Reconstructed: the input filters and the weights, whose equations were illegible in our copy.",
           "Fitted: the wavelength (41 px), the drive (0.75) and the lateral strength (w0 = 0.3). The paper "
           "gives none of them.",
           "Left out: the printed offset ζ = 0.3, which silences the lines.",
           "Every error is four times the mean deviation, so that without recurrence it equals the jitter, "
           "as printed."},
      .literal =
          "subtracts ζ · w0 from every weight. The three fitted values stay, since there are no others to "
          "take.",
      .studies = studies,
      .variants =
          {{.name = "balanced",
            .about = "The threshold is 0.8, which gives the stated resting rate, the weights sum to "
                     "zero, and w0 is what the paper's optimisation then gives.",
            .chosen_on = "network",
            .changes = preset_changes("contour", "balanced")},
           {.name = "weaker",
            .about = "w0 is 0.15, which the paper's optimisation gives at the printed gain and threshold.",
            .chosen_on = "network",
            .changes = preset_changes("contour", "weaker")},
           {.name = "half-angle",
            .about =
                "The weights' cosine takes half the angle. The printed ζ then balances them, and is kept.",
            .chosen_on = "network",
            .changes = preset_changes("contour", "half-angle")}},
      .not_run = {"Bars of the printed size, which would spill into their neighbours, and a real cosine "
                  "Gabor. The model's tiles do not overlap."}};
}

}  // namespace bipole::papers::contour
