// Luedge, Urbanczik & Senn 2014: lines among random bars.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "experiments/papers/contour/grids.h"
#include "experiments/papers/pictures.h"
#include "io/figures/bar.h"

namespace bipole::papers::contour {
namespace {

using stimuli::LineInNoise;

/// Grid i has a line in channel i mod 4, with the motion signal on it.
Grids lines(const Lab& lab, double jitter, int count, const Changes& tuning = {}) {
  const std::vector<float> table = bar_grid::bar_currents(with(lab.config.parameters, tuning));
  Random random(lab.seed());
  Grids grids;
  for (int i = 0; i < count; ++i) {
    const LineInNoise grid(i % kChannels, jitter, random);
    std::vector<float> signal(std::size_t{kChannels} * kCells);
    for (const int cell : grid.line) signal[i % kChannels * kCells + cell] = 1;
    grids.add(grid.degrees, table, signal);
  }
  return grids;
}

/// Errors are four times the mean deviation: on the line from its orientation, and off it from each bar's.
struct Errors {
  double on, off, confidence;
};

Errors errors_of(const Grids& grids, const Response& response) {
  const std::vector<float> on_line = grids.pandirectional();
  Values on, off, confidence;
  for (int i = 0; i < std::ssize(on_line); ++i) {
    const int channel = i / kCells % kChannels;
    if (on_line[i] > 0) {
      on.push_back(4 * angle_between(response.orientation[i], 45 * channel));
      confidence.push_back(response.confidence[i]);
    } else {
      off.push_back(4 * angle_between(response.orientation[i], grids.degrees[i]));
    }
  }
  return {.on = mean(on), .off = mean(off), .confidence = mean(confidence)};
}

void show_grid(Lab& lab, const std::string& row, const std::string& title, const Response& response) {
  lab.show(row, title,
           [&] { return bars_picture(std::span(response.orientation).first(kCells), response.confidence); });
}

/// One cell is driven, and the rest lie so far below threshold that after two steps their rates give the
/// weights.
std::vector<float> weights_from_one_cell(const Lab& lab) {
  constexpr double kThreshold = 12;
  Grids grid{.degrees = std::vector<float>(kCells),
             .currents = std::vector<float>(std::size_t{kChannels} * kCells)};
  grid.motion = grid.currents;
  grid.currents[kCells / 2] = 100;
  const Changes two_steps{
      {"g0", 1.0}, {"s0", kThreshold}, {"steps", 2}, {"dt", lab.config.parameters.real("tau")}};
  std::vector<float> weights = respond(lab, grid, kRecurrent, 0, two_steps).rates;
  for (float& weight : weights) weight = static_cast<float>(std::log(weight / (1 - weight)) + kThreshold);
  // Its own rate is saturated; onto itself it has the weight of the unit kernel's centre.
  const Parameters& p = lab.config.parameters;
  weights[kCells / 2] = static_cast<float>(p.real("w0") * (1 - p.real("a0") - p.real("zeta")));
  return weights;
}

const Values kWeights{0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.45, 0.7};

void measure_network(Lab& lab) {
  const std::vector<float> weights = weights_from_one_cell(lab);
  double sum = 0, excitation = 0;
  for (const float weight : weights) {
    sum += weight;
    excitation += std::max(0.0F, weight);
  }
  lab.add("balance", sum / excitation);
  for (int channel = 0; channel < kChannels; ++channel) {
    Array map({kSide, kSide});
    std::copy_n(weights.begin() + std::ptrdiff_t{channel} * kCells, kCells, map.values.begin());
    lab.show("Fig. 2B: weights from a horizontal cell (orange excites, blue inhibits)",
             fmt::format("To {}°", 45 * channel),
             [&] { return signed_picture(map, std::ranges::max(weights)); });
  }
  const std::vector<float> nothing(std::size_t{kChannels} * kCells);
  const Grids blank{.degrees = std::vector<float>(kCells), .currents = nothing, .motion = nothing};
  lab.add("spontaneous", 100 * respond(lab, blank, kRecurrent).rates[0]);

  const Grids grids = lines(lab, 25, lab.count(16, 8));
  const double gain = lab.config.parameters.real("g0"), threshold = lab.config.parameters.real("s0");
  double least = HUGE_VAL;
  for (const double g0 : {gain / 2, gain, 2 * gain}) {
    for (const double s0 : {threshold - 0.3, threshold, threshold + 0.3}) {
      for (const double w0 : kWeights) {
        const Errors errors =
            errors_of(grids, respond(lab, grids, kRecurrent, 0,
                                     {{"g0", g0}, {"s0", s0}, {"w0", w0}, {"dt", 1.0}, {"steps", 100}}));
        least = std::min(least, errors.on + errors.off);
        if (g0 != gain || s0 != threshold) continue;
        lab.add("on the line", errors.on);
        lab.add("off the line", errors.off);
        lab.add("their sum", errors.on + errors.off);
      }
    }
  }
  lab.add("least", least);
}

Findings judge_network(const Sample& s) {
  const Values sums = s["their sum"];
  const std::size_t best = std::ranges::min_element(sums) - sums.begin();
  return {
      .claims = {{.name = "The weights are balanced, and the resting rate is 8%",
                  .kind = ClaimKind::kControl,
                  .paper = "Both are stated in its methods",
                  .criterion = "The weights' sum is within a fifth of their excitatory part of zero, and the "
                               "rate on a blank grid is 6 to 10%",
                  .measured = fmt::format("Sum over excitatory part: {}; resting rate: {}%",
                                          spell(s.at("balance"), 2), spell(s.at("spontaneous"), 1)),
                  .holds = std::abs(s.at("balance")) < 0.2 && near(s.at("spontaneous"), 8, 0.25),
                  .cause = "With the printed A0 our reconstructed weights are already mostly inhibitory, and "
                           "the printed threshold of 0.08 alone gives 44%.",
                  .note = "It checks our reconstruction of equations that were illegible."},
                 {.name = "The paper's own optimisation ends at its gain and threshold",
                  .kind = ClaimKind::kAdapted,
                  .paper = "The least sum of the errors on and off the line is at g0 = 3 and s0 = 0.08",
                  .criterion = "With the best w0, that sum is within 5% of the least over half and twice the "
                               "gain, and thresholds 0.3 away",
                  .measured = fmt::format("At the model's own, with w0 = {:g}: {}; the least: {}",
                                          kWeights[best], s.text("their sum", 1, best), s.text("least", 1)),
                  .holds = sums[best] <= 1.05 * s.at("least"),
                  .cause =
                      "Our input filters and weights are reconstructions, so the optimum lies elsewhere."}},
      .plots = {{.title = "Errors at the model's gain and threshold",
                 .x_label = "w0",
                 .y_label = "4 × mean deviation, degrees",
                 .series = {s.series("on the line", "on the line", kWeights),
                            s.series("off the line", "off the line", kWeights),
                            s.series("their sum", "their sum", kWeights)},
                 .log_x = true}}};
}

const Values kStrengths{0.1, 0.3, 1, 3, 10};

/// The paper takes the strength of motion that gives the least error, so each is tried.
void measure_errors(Lab& lab, double jitter, int additive) {
  const Grids grids = lines(lab, jitter, lab.count(40, 16));
  const std::string row = "A grid with a horizontal line, and what V1 makes of it";
  lab.show(row, "The bars",
           [&] { return bars_picture(std::span(grids.degrees).first(kCells), std::vector(kCells, 1.0F)); });
  for (const int wiring : {int{kFeedforward}, int{kRecurrent}, additive, additive + 1}) {
    for (const double strength : wiring < kPanAdd ? Values{0} : kStrengths) {
      const Response response = respond(lab, grids, wiring, strength);
      const Errors errors = errors_of(grids, response);
      const std::string name = wiring < kPanAdd     ? kWiringNames[wiring]
                               : wiring == additive ? "added"
                                                    : "gain";
      lab.add(name, errors.on);
      lab.add(name + " confidence", errors.confidence);
      if (wiring < kPanAdd) show_grid(lab, row, kWiringNames[wiring], response);
      if (strength == (wiring == additive ? 1 : 3))
        show_grid(lab, row, fmt::format("{}, m = {:g}", kWiringNames[wiring], strength), response);
    }
  }
}

void measure_specific(Lab& lab) { measure_errors(lab, 40, kSpecificAdd); }
void measure_pandirectional(Lab& lab) { measure_errors(lab, 25, kPanAdd); }

/// Among the strengths that do not silence the line.
struct Best {
  Best(const Sample& s, const std::string& name) {
    for (std::size_t i = 0; i < kStrengths.size(); ++i) {
      if (s.at(name, i) >= error || s.at(name + " confidence", i) < s.at("recurrent confidence") / 2)
        continue;
      error = s.at(name, i);
      text = fmt::format("Error {} at the best m, {:g}; recurrent: {}", s.text(name, 1, i), kStrengths[i],
                         s.text("recurrent", 1));
    }
  }
  double error = HUGE_VAL;
  std::string text = "Every m silences the line";
};

io::Plot error_plot(const Sample& s, const io::Series& printed) {
  const Values ends{kStrengths.front(), kStrengths.back()};
  return {.title = "Error on the line, by the strength of the motion signal",
          .x_label = "m",
          .y_label = "4 × mean deviation, degrees",
          .series = {s.series("added", "added", kStrengths),
                     s.series("gain", "gain", kStrengths),
                     {"feedforward", ends, Values(2, s.at("feedforward")), io::Series::kLine},
                     {"recurrent", ends, Values(2, s.at("recurrent")), io::Series::kLine},
                     printed},
          .log_x = true};
}

Findings judge_specific(const Sample& s) {
  const Best added(s, "added"), gain(s, "gain");
  return {
      .claims = {{.name = "The feedforward error equals the jitter",
                  .kind = ClaimKind::kCalibrated,
                  .paper = "40°",
                  .criterion = "Within 10%",
                  .measured = "Error " + s.text("feedforward", 1),
                  .holds = near(s.at("feedforward"), 40, 0.1),
                  .cause = "The wavelength was fitted at another threshold.",
                  .note = "The factor of 4, the wavelength and the drive were chosen for this. The mean "
                          "deviation itself is a quarter of it."},
                 {.name = "Recurrence lowers that error to about 25°",
                  .kind = ClaimKind::kPredicted,
                  .paper = "Roughly 25°",
                  .criterion = "Within 20%",
                  .measured = "Error " + s.text("recurrent", 1),
                  .holds = near(s.at("recurrent"), 25, 0.2),
                  .cause = kOperatingPoint},
                 {.name = "Direction-specific motion helps if it is added",
                  .kind = ClaimKind::kCalibrated,
                  .paper = "Below 5°",
                  .criterion = "Below 5 at the best m",
                  .measured = added.text,
                  .holds = added.error < 5,
                  .cause = kOperatingPoint},
                 {.name = "As a gain, it does not help",
                  .kind = ClaimKind::kPredicted,
                  .paper = "No better than recurrent",
                  .criterion = "At the best m, at least 90% of the recurrent error",
                  .measured = gain.text,
                  .holds = gain.error >= 0.9 * s.at("recurrent"),
                  .cause = "Our cells on the line lie above threshold, where a gain raises them as an added "
                           "current does."}},
      .plots = {error_plot(s, {"printed: 40, 25, 5", {0.1, 0.1, 0.1}, {40, 25, 5}, io::Series::kDots, 6})}};
}

Findings judge_pandirectional(const Sample& s) {
  const Best added(s, "added"), gain(s, "gain");
  const double recurrent = s.at("recurrent");
  return {.claims = {{.name = "Recurrence lowers the error at less jitter too",
                      .kind = ClaimKind::kPredicted,
                      .paper = "Lower than feedforward",
                      .criterion = "At least 10% lower",
                      .measured = fmt::format("Error {}; feedforward: {}", s.text("recurrent", 1),
                                              s.text("feedforward", 1)),
                      .holds = recurrent <= 0.9 * s.at("feedforward"),
                      .cause = kOperatingPoint},
                     {.name = "Pandirectional motion does not help if it is added",
                      .kind = ClaimKind::kPredicted,
                      .paper = "No further decrease",
                      .criterion = "At the best m, at least 90% of the recurrent error",
                      .measured = added.text,
                      .holds = added.error >= 0.9 * recurrent,
                      .cause = kOperatingPoint},
                     {.name = "As a gain, it helps strongly",
                      .kind = ClaimKind::kCalibrated,
                      .paper = "Down to roughly 3°",
                      .criterion = "At the best m, under half of the recurrent error",
                      .measured = gain.text,
                      .holds = gain.error < recurrent / 2,
                      .cause = kOperatingPoint,
                      .note = "Only the direction is tested. The size depends on our factor of 4."}},
          .plots = {error_plot(s, {"printed: 25, 3", {0.1, 0.1}, {25, 3}, io::Series::kDots, 6})}};
}

constexpr int kRateBins = 20;

void measure_rates(Lab& lab) {
  const Changes broad{{"wavelength", 2.0}, {"bar_width", 0.4}};
  const Grids grids = lines(lab, 25, lab.count(40, 16), broad);
  const Values strengths{0, 0, 0.3, 5, 0.3, 1.4};
  const std::vector<float> on_line = grids.pandirectional();
  for (int wiring = 0; wiring < kWirings; ++wiring) {
    const std::vector<float> rates = respond(lab, grids, wiring, strengths[wiring]).rates;
    Values target, others;
    for (int i = 0; i < std::ssize(rates); ++i) {
      const int grid = i / (kChannels * kCells);
      if (on_line[grid * kCells + i % kCells] > 0)
        (grids.motion[i] > 0 ? target : others).push_back(rates[i]);
    }
    lab.add("target " + kWiringNames[wiring], histogram(target, 0, 1, kRateBins));
    lab.add("others " + kWiringNames[wiring], histogram(others, 0, 1, kRateBins));
    lab.add("target", mean(target));
    lab.add("others", mean(others));
    lab.add("gap", mean(target) - mean(others));
    const auto above =
        std::ranges::count_if(others, [weakest = smallest(target)](double rate) { return rate > weakest; });
    lab.add("overlap", 100.0 * static_cast<double>(above) / static_cast<double>(others.size()));
  }
}

Findings judge_rates(const Sample& s) {
  const Values gap = s["gap"];
  const auto widening = [&](int wiring) { return gap[wiring] - gap[kRecurrent]; };
  Findings found;
  found.claims = {
      {.name = "Broad tuning makes the rates overlap",
       .kind = ClaimKind::kAdapted,
       .paper = "The tuning is broadened until they overlap strongly",
       .criterion = "Without recurrence, a tenth of the other cells' rates exceed the weakest target's",
       .measured = "Percent: " + s.text("overlap", 1),
       .holds = s.at("overlap") >= 10,
       .cause = "Our tuning falls smoothly and has no noise, so the nearest channel always wins. The paper's "
                "bars may spill into their neighbours.",
       .note = "The paper does not say how it broadened the tuning; we widen the filters and triple their "
               "wavelength."},
      {.name = "Specific addition and pandirectional gain separate the rates; the other two do not",
       .kind = ClaimKind::kAdapted,
       .paper = "Fig. 5C to F",
       .criterion = "Each of the first two widens the gap between the means more than its counterpart does",
       .measured = "Gap, " + s.text("gap", 2, kWiringNames),
       .holds = widening(kSpecificAdd) > std::max(0.0, widening(kSpecificMultiply)) &&
                widening(kPanMultiply) > std::max(0.0, widening(kPanAdd)),
       .cause = kOperatingPoint,
       .note = "Our distributions do not start from the paper's overlap."}};
  for (const std::string& name : kWiringNames) {
    const Values rates = bin_middles(0, 1, kRateBins);
    found.plots.push_back({"Rates on the line: " + name,
                           "rate",
                           "share of the cells",
                           {s.series("the line's orientation", "target " + name, rates, io::Series::kLine),
                            s.series("the others", "others " + name, rates, io::Series::kLine)}});
  }
  return found;
}

}  // namespace

std::vector<Study> line_studies() {
  return {{.name = "network",
           .title = "Fig. 2 and the methods: the network and its optimisation",
           .method = "72 settings of w0, g0 and s0, without motion, on 16 grids a seed (quick: 8) with a "
                     "jitter of 25°.",
           .measure = measure_network,
           .judge = judge_network},
          {.name = "specific",
           .title = "Fig. 3: direction-specific motion",
           .method = "40 grids a seed (quick: 16), with a jitter of 40°. A bar's brightness is the root of "
                     "its confidence.",
           .measure = measure_specific,
           .judge = judge_specific},
          {.name = "pandirectional",
           .title = "Fig. 4: pandirectional motion",
           .method = "The same with a jitter of 25°.",
           .measure = measure_pandirectional,
           .judge = judge_pandirectional},
          {.name = "rates",
           .title = "Fig. 5: the distributions of rates",
           .method = "With the paper's four strengths of motion.",
           .measure = measure_rates,
           .judge = judge_rates},
          classification_study()};
}

}  // namespace bipole::papers::contour
