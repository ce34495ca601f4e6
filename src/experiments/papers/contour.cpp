// Luedge, Urbanczik & Senn 2014.
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "experiments/bar_grid.h"
#include "experiments/papers/lab.h"
#include "experiments/papers/perceptron.h"
#include "stimuli/bar.h"
#include "stimuli/contours.h"

namespace bipole::papers {
namespace {

using stimuli::LineInNoise;
constexpr int kSide = LineInNoise::kSide, kCells = kSide * kSide, kChannels = bar_grid::kChannels;
enum Wiring { kFeedforward, kRecurrent, kPanAdd, kPanMultiply, kSpecificAdd, kSpecificMultiply, kWirings };
const std::vector<std::string> kNames{"feedforward", "recurrent",    "pan add",
                                      "pan mul",     "specific add", "specific mul"};

Changes wired_as(int wiring, double strength) {
  if (wiring < kPanAdd) return {{"wiring", kNames[wiring]}};
  const std::string kind = wiring % 2 == 0 ? "additive" : "multiplicative";
  return {{"wiring", kind}, {kind, strength}};
}

/// Grids of bars as currents, each with a direction-specific motion signal.
struct Grids {
  std::vector<float> currents, motion;

  void add(const std::vector<double>& degrees, const std::vector<float>& table,
           const std::vector<float>& signal) {
    for (int i = 0; i < kChannels * kCells; ++i)
      currents.push_back(table[i / kCells * op::BarGrid::kAngles +
                               std::lround(4 * degrees[i % kCells]) % op::BarGrid::kAngles]);
    motion.insert(motion.end(), signal.begin(), signal.end());
  }
  int count() const { return static_cast<int>(currents.size()) / (kChannels * kCells); }
  std::vector<float> pandirectional() const {
    std::vector<float> maps(std::size_t{1} * count() * kCells);
    for (int i = 0; i < std::ssize(motion); ++i)
      maps[i / (kChannels * kCells) * kCells + i % kCells] += motion[i];
    return maps;
  }
};

struct Response {
  std::vector<float> rates, orientation, confidence;
};

Response respond(const Lab& lab, const Grids& grids, int wiring, const Values& strengths,
                 const Changes& more = {}) {
  lab.check_stop();
  const auto backend = lab.backend();
  Workspace workspace(*backend, Workspace::Mode::kAllocate);
  const bool specific = wiring >= kSpecificAdd;
  const Field current = workspace.field({kSide, kSide, kChannels, grids.count()}),
              motion = workspace.field(current.with_features(specific ? kChannels : 1));
  const Changes wired = wired_as(wiring, wiring < kPanAdd ? 0 : strengths[wiring - kPanAdd]);
  const auto layer =
      bar_grid::wire(with(with(lab.config.parameters, more), wired), current, motion, workspace);
  workspace.commit();
  backend->upload(current, grids.currents.data());
  backend->upload(motion, specific ? grids.motion.data() : grids.pandirectional().data());
  layer->step(nullptr);
  const auto fetch = [&](const std::string& name) {
    const Readable& output = layer->readable(name);
    if (output.prepare) workspace.run(*output.prepare);
    std::vector<float> values(output.field.cells());
    backend->download(output.field, values.data());
    return values;
  };
  return {.rates = fetch("v1"), .orientation = fetch("orientation"), .confidence = fetch("confidence")};
}

/// For each wiring, over the cells of the line.
struct LineResults {
  Values error, confidence, target, target_spread, others, others_spread;
};

LineResults lines(const Lab& lab, double jitter, const Values& strengths) {
  const std::vector<float> table = bar_grid::bar_currents(lab.config.parameters);
  Random random(lab.settings.seed);
  Grids grids;
  std::vector<std::vector<int>> cells;
  for (int i = 0; i < 200; ++i) {
    const LineInNoise grid(i % kChannels, jitter, random);
    std::vector<float> signal(std::size_t{kChannels} * kCells);
    for (const int cell : cells.emplace_back(grid.line)) signal[i % kChannels * kCells + cell] = 1;
    grids.add(grid.degrees, table, signal);
  }
  LineResults results;
  for (int wiring = 0; wiring < kWirings; ++wiring) {
    const Response response = respond(lab, grids, wiring, strengths);
    Values errors, confidences, target, others;
    for (int i = 0; i < grids.count(); ++i) {
      for (const int cell : cells[i]) {
        errors.push_back(4 * angle_between(response.orientation[i * kCells + cell], 45 * (i % kChannels)));
        confidences.push_back(response.confidence[i * kCells + cell]);
        for (int k = 0; k < kChannels; ++k)
          (k == i % kChannels ? target : others)
              .push_back(response.rates[(i * kChannels + k) * kCells + cell]);
      }
    }
    results.error.push_back(mean(errors));
    results.confidence.push_back(mean(confidences));
    results.target.push_back(mean(target));
    results.target_spread.push_back(deviation(target));
    results.others.push_back(mean(others));
    results.others_spread.push_back(deviation(others));
  }
  return results;
}

void orientation_errors(Lab& lab) {
  const LineResults rough = lines(lab, 40, {0.3, 3, 1, 0.4}), fine = lines(lab, 25, {0.3, 3, 1, 0.4});
  const auto claim = [&](const LineResults& r, const std::string& name, int wiring, const std::string& paper,
                         const std::string& criterion, bool holds) {
    lab.claim({name + ": " + kNames[wiring], paper, criterion,
               fmt::format("error {:.1f}, confidence {:.2f}", r.error[wiring], r.confidence[wiring]), holds});
  };
  const Values &a = rough.error, &b = fine.error;
  claim(rough, "Fig. 3", kFeedforward, "40", "within 10%", near(a[kFeedforward], 40, 0.1));
  claim(rough, "Fig. 3", kRecurrent, "about 25", "within 20%", near(a[kRecurrent], 25, 0.2));
  claim(rough, "Fig. 3", kSpecificAdd, "under 5", "under 5", a[kSpecificAdd] < 5);
  claim(rough, "Fig. 3", kSpecificMultiply, "no better than recurrent", "at least 95% of the recurrent error",
        a[kSpecificMultiply] >= 0.95 * a[kRecurrent]);
  claim(fine, "Fig. 4", kFeedforward, "25", "within 10%", near(b[kFeedforward], 25, 0.1));
  claim(fine, "Fig. 4", kRecurrent, "lower", "below the feedforward error", b[kRecurrent] < b[kFeedforward]);
  claim(fine, "Fig. 4", kPanAdd, "no gain", "at least 95% of the recurrent error",
        b[kPanAdd] >= 0.95 * b[kRecurrent]);
  claim(fine, "Fig. 4", kPanMultiply, "about 3", "at most 3.6, with confidence above 0.5",
        b[kPanMultiply] <= 3.6 && fine.confidence[kPanMultiply] > 0.5);
  lab.plots.push_back({"Figs. 3-4: error of orientation on the line",
                       "",
                       "4 × mean deviation, degrees",
                       {{"jitter 40", counting(kWirings), a, io::Series::kDots},
                        {"jitter 25", counting(kWirings), b, io::Series::kDots}},
                       kNames});
}

void rates(Lab& lab) {
  const LineResults r = lines(lab, 25, {0.3, 5, 0.3, 1.4});
  const auto claim = [&](int wiring, const std::string& paper, const std::string& criterion, bool holds) {
    lab.claim({"Fig. 5: rates, " + kNames[wiring], paper, criterion,
               fmt::format("target {:.2f} ± {:.2f}, others {:.2f} ± {:.2f}", r.target[wiring],
                           r.target_spread[wiring], r.others[wiring], r.others_spread[wiring]),
               holds});
  };
  const auto target_gain = [&](int wiring) { return r.target[wiring] - r.target[kRecurrent]; };
  const auto others_gain = [&](int wiring) { return r.others[wiring] - r.others[kRecurrent]; };
  claim(kFeedforward, "strong overlap", "the means are closer than twice the sum of the spreads",
        r.target[0] - r.others[0] < 2 * (r.target_spread[0] + r.others_spread[0]));
  claim(kSpecificMultiply, "only widens the target's rates",
        "its spread grows by a quarter, its mean by under 0.1",
        r.target_spread[kSpecificMultiply] > 1.25 * r.target_spread[kRecurrent] &&
            std::abs(target_gain(kSpecificMultiply)) < 0.1);
  claim(kSpecificAdd, "raises only the target", "the target gains over 0.1, the others under 0.02",
        target_gain(kSpecificAdd) > 0.1 && others_gain(kSpecificAdd) < 0.02);
  claim(kPanAdd, "raises both", "the target gains over 0.1, the others over 0.02",
        target_gain(kPanAdd) > 0.1 && others_gain(kPanAdd) > 0.02);
  claim(kPanMultiply, "drives the rates to the extremes", "means above 0.7 and below 0.02",
        r.target[kPanMultiply] > 0.7 && r.others[kPanMultiply] < 0.02);
  lab.plots.push_back({"Fig. 5: mean rates on the line",
                       "",
                       "rate",
                       {{"target", counting(kWirings), r.target, io::Series::kDots},
                        {"others", counting(kWirings), r.others, io::Series::kDots}},
                       kNames});
}

void classification(Lab& lab) {
  const std::vector<float> table = bar_grid::bar_currents(lab.config.parameters);
  Random random(lab.settings.seed, 1);
  Grids grids;
  for (int i = 0; i < 1500; ++i) {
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
  const auto error_of = [&](const std::vector<std::vector<float>>& inputs, bool plain = false) {
    return perceptron_error(inputs, grids.count(), 1000, plain, random);
  };
  Values e;
  double plain = 0, with_motion = 0;
  for (int wiring = 0; wiring < kWirings; ++wiring) {
    const std::vector<float> rates =
        respond(lab, grids, wiring, {0.4, 3, 0.4, 1.3}, {{"dt", 1.0}, {"steps", 50}}).rates;
    e.push_back(error_of({rates}));
    if (wiring == kFeedforward) plain = error_of({rates}, true);
    if (wiring == kRecurrent) with_motion = error_of({rates, grids.pandirectional()});
  }
  const double alone = error_of({grids.pandirectional()});
  lab.claim({"Fig. 6: feedforward error", "about 0.33",
             "within 20%, for a perceptron without centring or averaging",
             fmt::format("{:.3f}; {:.3f} with both", plain, e[0]), near(plain, 0.33, 0.2)});
  lab.claim({"Fig. 6: feedforward, recurrent, pan add, pan mul", "errors fall in this order",
             "each is below the one before", list({e.begin(), e.begin() + 4}, 3),
             falls({e.begin(), e.begin() + 4})});
  lab.claim({"Fig. 6: recurrence helps only slightly", "slightly",
             "it takes off less than a quarter of the error", list({e[0], e[1]}, 3),
             e[1] < e[0] && e[1] > 0.75 * e[0]});
  lab.claim({"Fig. 6: specific add beats specific mul", "lower error", "lower",
             list({e[kSpecificAdd], e[kSpecificMultiply]}, 3), e[kSpecificAdd] < e[kSpecificMultiply]});
  lab.claim({"Fig. 6: motion as a further input, and alone", "no help; chance",
             "within 0.02 of recurrent; within 0.03 of one half", list({with_motion, alone}, 3),
             std::abs(with_motion - e[kRecurrent]) < 0.02 && std::abs(alone - 0.5) < 0.03});
  lab.plots.push_back({"Fig. 6: a perceptron tells lines from noise",
                       "",
                       "test error",
                       {{"", counting(kWirings), e, io::Series::kDots}},
                       kNames});
}

/// Confidence for the recurrent, the additive and the multiplicative network.
std::array<std::vector<float>, 3> confidences(const Lab& lab, const stimuli::Stimulus& display,
                                              Changes changes) {
  std::array<std::vector<float>, 3> maps;
  const int size = display.frame(0).shape[0];
  for (const int wiring : {kRecurrent, kPanAdd, kPanMultiply}) {
    std::ranges::copy(wired_as(wiring, wiring == kPanAdd ? 0.3 : 5), std::back_inserter(changes));
    const auto model = lab.wire(changes, {size, size});
    lab.play(*model, display);
    maps[wiring - kRecurrent] = read(*model, "confidence").values;
  }
  return maps;
}

Values means_over(const std::array<std::vector<float>, 3>& maps, const std::function<bool(int)>& chosen) {
  Values means;
  for (const std::vector<float>& map : maps) {
    Values values;
    for (int cell = 0; cell < std::ssize(map); ++cell) {
      if (chosen(cell)) values.push_back(map[cell]);
    }
    means.push_back(mean(values));
  }
  return means;
}

/// The mean of an image over each cell.
Values tile_means(const Array& image, int side) {
  const int size = image.shape[0], across = size / side;
  Values means(std::size_t{1} * across * across);
  for (int i = 0; i < size * size; ++i) means[i / size / side * across + i % size / side] += image.values[i];
  for (double& value : means) value /= side * side;
  return means;
}

void pictures(Lab& lab) {
  const int side = lab.config.parameters.integer("rf");
  const stimuli::Stimulus triangle = stimuli::make("kanizsa", {{"rf", side}});
  const auto maps = confidences(lab, triangle, {{"motion", "uniform"}});
  const auto in_gap = [](int position) { return position >= 6 && position <= 8; };
  const auto on_straight = [&](int cell) {
    return (cell % kSide == 3 && in_gap(cell / kSide)) || (cell / kSide == 11 && in_gap(cell % kSide));
  };
  const auto on_diagonal = [&](int cell) { return cell % kSide == cell / kSide && in_gap(cell % kSide); };
  const Values grey = tile_means(triangle.frame(0), side), straight = means_over(maps, on_straight),
               diagonal = means_over(maps, on_diagonal);
  const Values empty = means_over(maps, [&](int cell) {
    return (grey[cell] == 0 || grey[cell] == 1) && !on_straight(cell) && !on_diagonal(cell);
  });
  for (const auto& [name, gaps] : {std::pair("straight sides", straight), {"diagonal side", diagonal}}) {
    lab.claim({std::string("Fig. 7: gain completes the triangle's ") + name + ", and addition does not",
               "completed", "confidence in the gaps above 0.5 with gain, below 0.25 with addition",
               "recurrent, add, mul: " + list(gaps), gaps[2] > 0.5 && gaps[1] < 0.25});
  }
  lab.claim({"Fig. 7: gain removes spurious edges", "removed",
             "lower confidence in empty cells than without it", "recurrent, add, mul: " + list(empty, 3),
             empty[2] < empty[0]});
  const std::vector<std::string> names(kNames.begin() + kRecurrent, kNames.begin() + kSpecificAdd);
  lab.plots.push_back({"Fig. 7: the Kanizsa triangle",
                       "",
                       "confidence",
                       {{"straight gaps", counting(3), straight},
                        {"diagonal gap", counting(3), diagonal},
                        {"empty cells", counting(3), empty}},
                       names});

  const stimuli::Stimulus disc = stimuli::make("camouflage", {{"seed", lab.settings.seed}});
  const auto moving = confidences(lab, disc, {{"rf", 7}, {"drive", 3.0}, {"motion", "difference"}});
  const Values cover = tile_means(disc.regions(), 7);
  const Values figure = means_over(moving, [&](int cell) { return cover[cell] > 0.5; }),
               ground = means_over(moving, [&](int cell) { return cover[cell] <= 0.5; });
  lab.claim({"Fig. 1: gain highlights a moving figure", "a picture",
             "confidence on it is half again that on the ground", list({figure[2], ground[2]}),
             figure[2] > 1.5 * ground[2]});
  lab.claim({"Fig. 1: addition hides the figure", "a picture",
             "confidence on it is no higher than on the ground", list({figure[1], ground[1]}),
             figure[1] <= ground[1]});
  lab.plots.push_back({"Fig. 1: a camouflaged disc that moves",
                       "",
                       "confidence",
                       {{"figure", counting(3), figure}, {"ground", counting(3), ground}},
                       names});
}

}  // namespace

void test_contour(Lab& lab) {
  lab.method =
      "Lüdge, Urbanczik & Senn 2014, Front Comput Neurosci 8:67. 200 lines a condition; 2000 training and "
      "1000 test grids, five perceptrons.";
  for (const auto experiment : {orientation_errors, rates, classification, pictures}) experiment(lab);
}

}  // namespace bipole::papers
