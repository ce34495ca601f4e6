// Raudies, Bayerl & Neumann 2008.
#include <fmt/core.h>

#include <algorithm>
#include <complex>

#include "experiments/fits/output.h"
#include "experiments/papers/lab.h"
#include "experiments/trials/ensemble.h"
#include "io/frames.h"
#include "io/trial_table.h"

namespace bipole::papers {
namespace {

using List = Parameters::List;
using Point = std::complex<double>;
constexpr int kBins = 32;
const Changes kForDots{{"speeds", List{1.5, 3, 6}},
                       {"centre", List{0, 0.5}},
                       {"surround", List{0.5, 4}},
                       {"directions", kBins},
                       {"mt_stride", 5}};

Values degrees() {
  Values angles = counting(kBins);
  for (double& angle : angles) angle *= 360.0 / kBins;
  return angles;
}

std::unique_ptr<Simulation> show(const Lab& lab, const stimuli::Stimulus& stimulus,
                                 const Changes& changes = {{"directions", kBins}, {"mt_stride", 5}}) {
  const std::vector<int> shape = stimulus.frame(0).shape;
  auto model = lab.wire(changes, {shape[1], shape[0]});
  lab.play(*model, stimulus);
  return model;
}

stimuli::Stimulus display(const Lab& lab, const std::string& kind, Changes changes = {}) {
  changes.emplace_back("seed", lab.settings.seed);
  return stimuli::make(kind, changes);
}

/// MT by direction, over the cells for which `inside(x, y)` holds.
Values histogram(
    Simulation& model, const std::function<bool(int, int)>& inside = [](int, int) { return true; }) {
  const Array map = read(model, "directions");
  const int width = map.shape[2], places = map.shape[1] * width;
  Values bins;
  for (int d = 0; d < kBins; ++d) {
    Values activity;
    for (int i = 0; i < places; ++i) {
      if (inside(i % width, i / width)) activity.push_back(map.values[d * places + i]);
    }
    bins.push_back(mean(activity));
  }
  return bins;
}

/// The directions of the local maxima above 30% of the largest.
Values peaks(const Values& bins) {
  Values found;
  for (int d = 0; d < kBins; ++d) {
    if (bins[d] > bins[(d + kBins - 1) % kBins] && bins[d] >= bins[(d + 1) % kBins] &&
        bins[d] > 0.3 * largest(bins))
      found.push_back(degrees()[d]);
  }
  return found;
}

void stripes(Lab& lab) {
  io::Plot plot{"Fig. 2: MT in the rightward stripes", "direction, degrees", "activity"};
  Values ratios;
  for (const int stripe : {8, 16, 32, 64}) {
    const Values bins = histogram(*show(lab, display(lab, "stripes", {{"stripe", stripe}}), kForDots),
                                  [&](int, int y) { return (5 * y + 2) / stripe % 2 == 0; });
    ratios.push_back(bins[kBins / 2] / bins[0]);
    plot.series.push_back({fmt::format("{} px", stripe), degrees(), bins, io::Series::kLine});
  }
  lab.claim({"Fig. 2: wider stripes turn two motions into one", "bimodal to unimodal",
             "opposite over own direction is above 0.7 at 8 px and below 0.3 at 64 px", list(ratios),
             ratios[0] > 0.7 && ratios[3] < 0.3});
  lab.plots.push_back(plot);
}

void attention(Lab& lab) {
  const auto attend = [&](const List& velocity) {
    Changes changes = kForDots;
    changes.emplace_back("attend", velocity);
    return histogram(*show(lab, display(lab, "overlaid-dots", {{"frames", 7}}), changes));
  };
  const Values plain = attend({}), left = attend({-3, 0}), up = attend({0, -3});
  lab.claim({"Fig. 3: three overlaid motions", "three peaks", "the peaks are exactly 0, 180 and 270 degrees",
             list(peaks(plain), 0), peaks(plain) == Values{0, 180, 270}});
  lab.claim({"Fig. 3: attention to a present motion", "enhanced", "its activity rises by half or more",
             list({plain[16], left[16]}), left[16] >= 1.5 * plain[16]});
  lab.claim({"Fig. 3: attention to an absent motion", "no change",
             "no direction changes by 5% of the largest peak", list({plain[8], up[8]}),
             std::ranges::equal(
                 plain, up, [&](double a, double b) { return std::abs(a - b) < 0.05 * largest(plain); })});
  constexpr auto kLine = io::Series::kLine;
  lab.plots.push_back({"Fig. 3: three layers",
                       "direction, degrees",
                       "activity",
                       {{"attend left", degrees(), left, kLine},
                        {"attend up", degrees(), up, kLine},
                        {"no attention", degrees(), plain, kLine}}});
}

/// The display of Fig. 5, made of two pictures.
stimuli::Stimulus turning_pictures(const Lab& lab) {
  std::vector<Array> pictures(2);
  for (int i = 0; i < 2; ++i) {
    if (lab.settings.photos.empty()) {
      pictures[i] =
          stimuli::make("scene", {{"seed", lab.settings.seed / 2 * 2 + i}, {"width", 256}, {"height", 256}})
              .frame(0);
    } else {
      io::open_frames({lab.settings.photos.at(i)})->read(pictures[i]);
    }
  }
  const auto sample = [](const Array& picture, Point at) {
    at += Point(picture.shape[1], picture.shape[0]) / 2.0;
    double sum = 0;
    for (int i = 0; i < 4; ++i) {
      const int x = static_cast<int>(std::floor(at.real())) + i % 2,
                y = static_cast<int>(std::floor(at.imag())) + i / 2;
      sum += (1 - std::abs(at.real() - x)) * (1 - std::abs(at.imag() - y)) *
             picture.values[std::size_t{1} * fold(y, picture.shape[0], Border::kWrap) * picture.shape[1] +
                            fold(x, picture.shape[1], Border::kWrap)];
    }
    return sum;
  };
  return {6, [=](int t) {
            return stimuli::draw(160, 160, [&](int x, int y) {
              const Point at(x - 79.5, y - 79.5);
              const double ground = sample(pictures[0], at + 2.0 * t);
              return std::abs(at) < 64 ? (ground + sample(pictures[1], at * std::polar(1.0, -0.05 * t))) / 2
                                       : ground;
            });
          }};
}

void surfaces(Lab& lab) {
  const auto mst = [&](const stimuli::Stimulus& stimulus, const std::string& name) {
    const Array cells = read(*show(lab, stimulus), name);
    Values shares(cells.values.begin(), cells.values.end());
    for (double& share : shares) share /= std::ranges::max(cells.values);
    return shares;
  };
  const Values translation = mst(display(lab, "rotation"), "mst_translation"),
               spiral = mst(display(lab, "rotation"), "mst_spiral");
  lab.claim({"Fig. 5: MSTd's translation cells", "left wins",
             "the cell for left (the fifth) is the most active", list(translation), translation[4] == 1});
  lab.claim({"Fig. 5: MSTd's spiral cells", "clockwise wins",
             "the clockwise cell (the seventh) is the most active", list(spiral), spiral[6] == 1});
  const Values moved = mst(turning_pictures(lab), "mst_translation"),
               turned = mst(turning_pictures(lab), "mst_spiral");
  lab.claim({"Fig. 5 with photographs", "both win", "the same two cells are the most active",
             fmt::format("left {:.2f}, clockwise {:.2f} of the largest, on {}", moved[4], turned[6],
                         lab.settings.photos.empty() ? "rendered scenes, since no photographs were given"
                                                     : "the photographs given"),
             moved[4] == 1 && turned[6] == 1});

  const auto planes = show(lab, display(lab, "slanted"));
  const auto columns = [&](int first, int end) {
    return histogram(*planes, [=](int x, int y) { return x >= first && x < end && y >= 3 && y < 29; });
  };
  const Values left = columns(2, 5), centre = columns(11, 21), right = columns(27, 30);
  lab.claim({"Fig. 4: slanted planes", "two motions in the overlap, one outside",
             "peaks at 0 and 180 degrees in the centre, and only at 180 on both sides",
             fmt::format("left {}; centre {}; right {}", list(peaks(left), 0), list(peaks(centre), 0),
                         list(peaks(right), 0)),
             peaks(centre) == Values{0, 180} && peaks(left) == Values{180} && peaks(right) == Values{180}});
  lab.plots.push_back(
      {"Fig. 4: slanted planes",
       "direction, degrees",
       "activity",
       {{"overlap", degrees(), centre, io::Series::kLine}, {"outside", degrees(), left, io::Series::kLine}}});
  lab.plots.push_back({"Fig. 5: MSTd (spirals count from expansion)",
                       "cell",
                       "share of the largest",
                       {{"translation", counting(8), translation}, {"spiral", counting(8), spiral}}});

  const Array flow = read(*show(lab, display(lab, "expansion")), "flow");
  Values angles, distances;
  for (int i = 0; i < 160 * 160; ++i) {
    const int row = i / 160;
    const Point at(i % 160 - 79.5, row - 79.5), found(flow.values[2 * i], flow.values[2 * i + 1]);
    if (std::abs(at) <= 20 || std::max(std::abs(at.real()), std::abs(at.imag())) >= 70) continue;
    angles.push_back(std::abs(std::arg(found / at)) * 180 / std::numbers::pi);
    distances.push_back(std::abs(found - 0.05 * at));
  }
  lab.claim({"Opaque flow", "works", "mean errors under 5 degrees and 0.5 px",
             fmt::format("{:.1f} degrees, {:.2f} px", mean(angles), mean(distances)),
             mean(angles) < 5 && mean(distances) < 0.5});
}

void decisions(Lab& lab) {
  const int trials = 500;
  const trials::Kind kind = trials::load_kind({.name = "coherence"});
  const auto backend = lab.backend();
  // Maximum likelihood over both of Roitman & Shadlen's monkeys.
  Fit monkeys{{}, {{"alpha", 0.0738704}, {"beta", 1.29484}, {"lapse", 0}}};
  std::vector<Tally> observed;
  if (const io::Path& path = lab.settings.monkeys; !path.empty()) {
    observed = io::parse_trial_table(io::read_text(path), {}, path.string()).tallies;
    monkeys = fit(observed, {.resamples = 0});
  }
  io::Plot plot{"Fig. 6: left or right?", "coherence", "share correct"};
  Values alphas, betas, gaps;
  for (const double eta : {0.85, 0.9, 0.93, 0.95}) {
    std::vector<Tally> data;
    for (const double coherence : {0.0, 0.032, 0.064, 0.128, 0.256, 0.512}) {
      lab.check_stop();
      const Parameters p = with(kind.parameters("paper"), {{"eta", eta},
                                                           {"coherence", coherence},
                                                           {"seed", lab.settings.seed},
                                                           {"pool", lab.config.parameters.real("pool")}});
      const std::vector<trials::Outcome> outcomes =
          trials::Batch(kind, p, {.batch = trials}, *backend).run(trials * std::ssize(data));
      data.push_back({coherence,
                      std::ranges::count(outcomes, trials::Outcome::kTarget, &trials::Outcome::choice),
                      trials});
    }
    const Fit curve = fit(data, {.resamples = 0});
    alphas.push_back(100 * curve["alpha"].value);
    betas.push_back(curve["beta"].value);
    gaps.push_back(0);
    for (const Tally& tally : data)
      gaps.back() = std::max(gaps.back(),
                             std::abs(static_cast<double>(tally.correct) / trials - monkeys.at(tally.level)));
    add_curve(plot, fmt::format("eta {}", eta), data, curve);
  }
  add_curve(plot, "monkeys", observed, monkeys);
  for (int i = 0; i <= 128 && observed.empty(); ++i)
    plot.series.back().y.push_back(monkeys.at(plot.series.back().x.emplace_back(0.004 * i)));
  lab.claim({"Fig. 6: a larger eta shifts the curve left", "shifts left",
             "alpha falls at each step of eta from 0.85 to 0.95",
             fmt::format("alpha {}%; beta {}", list(alphas, 1), list(betas, 1)), falls(alphas)});
  lab.claim({"Fig. 6: the curve matches the monkeys'",
             fmt::format("alpha {:.1f}%, beta {:.2f} (Roitman & Shadlen 2002)", 100 * monkeys["alpha"].value,
                         monkeys["beta"].value),
             "for one of the four etas, within 0.05 of the monkeys' curve at every coherence",
             "largest gap for each eta: " + list(gaps, 3), std::ranges::min(gaps) <= 0.05});
  lab.plots.push_back(plot);
}

void two_layers(Lab& lab) {
  const Values angles{22.5, 45, 67.5, 90, 180};
  io::Plot plot{"Two layers: the trough between their peaks", "angle between the layers, degrees",
                "midway over true directions"};
  std::vector<Values> troughs, heights;
  for (const double speed : {1.5, 3.0, 6.0}) {
    troughs.emplace_back();
    heights.emplace_back();
    for (const double angle : angles) {
      const Values bins = histogram(
          *show(lab,
                display(lab, "overlaid-dots",
                        {{"width", 128}, {"height", 128}, {"directions", List{0, angle}}, {"speed", speed}}),
                kForDots));
      const auto second = std::lround(angle / 360 * kBins);
      heights.back().push_back((bins[0] + bins[second]) / 2);
      troughs.back().push_back(bins[second / 2] / heights.back().back());
    }
    plot.series.push_back({fmt::format("{} px/frame", speed), angles, troughs.back()});
  }
  const Values by_speed{troughs[0][2], troughs[1][2], troughs[2][2]},
      at_right_angle{heights[0][3], heights[1][3], heights[2][3]};
  lab.claim({"A wider angle separates better", "yes",
             "midway over true activity falls from 22.5 to 180 degrees, at 3 px/frame", list(troughs[1]),
             falls(troughs[1], 0.01)});
  lab.claim({"Faster motion separates better", "yes", "it falls from 1.5 to 3 to 6 px/frame, at 67.5 degrees",
             list(by_speed), falls(by_speed)});
  lab.claim({"Activity grows with the angle", "yes",
             "from 45 degrees on, below which the two motions merge; no dip over 0.1", list(heights[1]),
             rises({heights[1].begin() + 1, heights[1].end()}, 0.1)});
  lab.claim({"Activity grows with speed", "yes", "it rises from 1.5 to 3 to 6 px/frame, at 90 degrees",
             list(at_right_angle), rises(at_right_angle)});
  lab.plots.push_back(plot);
}

}  // namespace

void test_transparency(Lab& lab) {
  lab.method =
      "Raudies, Bayerl & Neumann 2008, Neurocomp08. One display a condition, and 500 trials a coherence. The "
      "paper gives no numbers.";
  for (const auto experiment : {stripes, attention, surfaces, decisions, two_layers}) experiment(lab);
}

}  // namespace bipole::papers
