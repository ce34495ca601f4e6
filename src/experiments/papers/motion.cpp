// Bayerl & Neumann 2007, and the aperture problem of their 2004 paper.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <complex>

#include "experiments/papers/lab.h"
#include "stimuli/random.h"

namespace bipole::papers {
namespace {

using List = Parameters::List;
const std::array<List, 8> kDirections{{{3, 0}, {2, -2}, {0, -3}, {-2, -2}, {-3, 0}, {-2, 2}, {0, 3}, {2, 2}}};
constexpr int kUp = 2, kNothing = 8, kSize = 80;
constexpr double kNoise = 0.0002;

/// The central MT cells for the eight directions, under attention to each of them or to nothing.
class Cells {
 public:
  explicit Cells(const Lab& lab) : lab_(lab) {
    for (int k = 0; k <= kNothing; ++k)
      models_.push_back(lab.wire({{"attend", k == kNothing ? List() : kDirections[k]}}, {kSize, kSize}));
  }

  /// Iteration × direction.
  std::vector<Values> respond(const std::vector<int>& shown, int seed, int attended,
                              int iterations = 8) const {
    List velocities;
    for (const int k : shown)
      velocities.insert(velocities.end(), kDirections[k].begin(), kDirections[k].end());
    const stimuli::Stimulus dots = stimuli::make(
        "dots", {{"velocity", velocities}, {"seed", lab_.settings.seed % 100000 * 10000 + seed}});
    Simulation& model = *models_[attended];
    lab_.check_stop();
    model.reset();
    std::vector<Values> course;
    for (int t = 0; t <= iterations; ++t) {
      if (!model.step(dots.frame(t).values)) continue;
      const Field centre = model.network().readable("mt").field.window(kSize / 2, kSize / 2, 1, 1);
      std::vector<float> population(centre.features);
      model.backend().download(centre, population.data());
      const int radius = lab_.config.parameters.integer("radius");
      course.emplace_back();
      for (const List& v : kDirections)
        course.back().push_back(
            population.at(static_cast<std::size_t>((v[1] + radius) * (2 * radius + 1) + v[0] + radius)));
    }
    return course;
  }

 private:
  const Lab& lab_;
  std::vector<std::unique_ptr<Simulation>> models_;
};

void objects(Lab& lab) {
  const stimuli::Stimulus display = stimuli::make("dot-objects", {{"seed", lab.settings.seed}});
  const Array labels = display.regions();
  std::vector<Values> peaks;
  for (const List& attended : {List(), List{-3, 0}}) {
    const auto model = lab.wire({{"attend", attended}}, {192, 192});
    lab.play(*model, display);
    const Array confidence = read(*model, "confidence");
    std::array<Values, 4> regions;
    for (std::size_t i = 0; i < labels.values.size(); ++i)
      regions[std::lround(3 * labels.values[i])].push_back(confidence.values[i]);
    peaks.push_back({mean(regions[0]), mean(regions[1]), mean(regions[2]), mean(regions[3])});
  }
  lab.claim({"Fig. 2: the attended object stands out", "it is the most active",
             "attention raises its peak activity, to above both other discs",
             fmt::format("ground, right, left, slow: {} without, {} with attention to left",
                         list(peaks[0], 3), list(peaks[1], 3)),
             peaks[1][2] > std::max({peaks[0][2], peaks[1][1], peaks[1][3]})});
  lab.plots.push_back({"Fig. 2: attention to the disc that moves left",
                       "",
                       "mean peak activity in MT",
                       {{"no attention", counting(4), peaks[0], io::Series::kDots},
                        {"attention", counting(4), peaks[1], io::Series::kDots}},
                       {"ground", "right", "left", "slow"}});
}

void tuning(Lab& lab, const Cells& cells) {
  const int repetitions = lab.count(12, 4);
  const auto curve = [&](const std::function<int(int)>& attended) {
    std::array<Values, 5> by_offset;
    for (int i = 0; i < 8 * repetitions; ++i) {
      const int shown = i % 8, offset = std::abs(shown - kUp);
      by_offset[std::min(offset, 8 - offset)].push_back(
          cells.respond({shown}, i, attended(shown)).back()[kUp]);
    }
    Values means(5);
    std::ranges::transform(by_offset, means.begin(), mean);
    return means;
  };
  const Values plain = curve([](int) { return kNothing; }), preferred = curve([](int) { return kUp; });
  const Values opposite = curve([](int) { return kUp + 4; }), same = curve([](int shown) { return shown; });
  lab.claim({"Figs. 3-4: attending the preferred direction raises every response", "all rise",
             "higher at 0, 45, 90, 135 and 180 degrees off", list(plain, 4) + " to " + list(preferred, 4),
             std::ranges::equal(preferred, plain, std::greater())});
  lab.claim({"Fig. 3: attending the anti-preferred direction gives less", "less",
             "below attention to the preferred direction, at every offset", list(opposite, 4),
             std::ranges::equal(opposite, preferred, std::less())});
  lab.claim({"Fig. 4: attending the shown direction lowers dissimilar ones", "similar rise, dissimilar fall",
             "raised at 0 degrees, lowered from 90 on", list(same, 4),
             same[0] > plain[0] && same[2] < plain[2] && same[3] < plain[3] && same[4] < plain[4]});
  const Values offsets{0, 45, 90, 135, 180};
  lab.plots.push_back({"Figs. 3-4: tuning of an MT cell",
                       "shown direction, degrees from the preferred",
                       "response",
                       {{"no attention", offsets, plain},
                        {"attend preferred", offsets, preferred},
                        {"attend opposite", offsets, opposite},
                        {"attend shown", offsets, same}}});

  Values course(16);
  for (int i = 0; i < repetitions; ++i) {
    const std::vector<Values> response = cells.respond({kUp}, 500 + i, kNothing, 16);
    for (int t = 0; t < 16; ++t) course[t] += response[t][kUp];
  }
  const auto settled =
      std::ranges::find_if(course, [&](double value) { return value >= 0.9 * course.back(); }) -
      course.begin() + 1;
  lab.claim({"The model relaxes in 4 to 6 iterations", "4 to 6",
             "90% of the response at iteration 16 is first reached at iteration 4, 5 or 6",
             fmt::format("iteration {}", settled), settled >= 4 && settled <= 6});
}

/// For attention to nothing, to the cell, 90 degrees off and opposite: the ROC area at each iteration.
std::array<Values, 4> roc_areas(const Lab& lab, const Cells& cells, int layers, int repetitions) {
  std::array<std::array<std::array<Values, 2>, 8>, 4> responses;
  Random random(lab.settings.seed, layers);
  for (int i = 0; i < repetitions; ++i) {
    const std::vector<int> shown = random.sample(8, layers);
    for (int attended = 0; attended <= kNothing; ++attended) {
      const std::vector<Values> course = cells.respond(shown, 1000 * layers + i, attended);
      for (int cell = 0; cell < 8; ++cell) {
        const int off = (attended - cell + 8) % 8, condition = attended == kNothing ? 0
                                                               : off == 0           ? 1
                                                               : off == 2           ? 2
                                                               : off == 4           ? 3
                                                                                    : -1;
        for (int t = 0; t < 8 && condition >= 0; ++t)
          responses[condition][t][std::ranges::count(shown, cell)].push_back(course[t][cell]);
      }
    }
  }
  std::array<Values, 4> areas;
  for (int i = 0; i < 32; ++i)
    areas[i / 8].push_back(area_under_roc(responses[i / 8][i % 8][1], responses[i / 8][i % 8][0], kNoise));
  return areas;
}

void transparency(Lab& lab, const Cells& cells) {
  Values plain, attended;
  std::array<Values, 4> five;
  for (int layers = 1; layers <= 7; ++layers) {
    const std::array<Values, 4> areas =
        roc_areas(lab, cells, layers, layers == 5 ? lab.count(48, 24) : lab.count(12, 4));
    plain.push_back(areas[0].back());
    attended.push_back(areas[1].back());
    if (layers == 5) five = areas;
  }
  lab.claim({"Fig. 5: the ROC area falls from 1 to 7 layers", "falls",
             "the mean over 5 to 7 layers is at least 0.03 below that over 1 to 3", list(plain),
             plain[4] + plain[5] + plain[6] < plain[0] + plain[1] + plain[2] - 0.09});
  lab.claim({"Fig. 5: attention raises the ROC area", "higher",
             "nowhere lower by more than 0.01, and higher on average", list(attended),
             std::ranges::equal(attended, plain, [](double a, double b) { return a >= b - 0.01; }) &&
                 mean(attended) > mean(plain)});
  lab.claim({"Fig. 6: the ROC area rises over iterations (5 layers)", "rises",
             "higher at iteration 8 than at 1, with and without attention",
             fmt::format("attended {:.2f} to {:.2f}, unattended {:.2f} to {:.2f}", five[1][0], five[1][7],
                         five[0][0], five[0][7]),
             five[1][7] > five[1][0] && five[0][7] > five[0][0]});
  lab.claim({"Prediction: attending elsewhere lowers the ROC area", "lower",
             "below no attention at 90 and at 180 degrees off (5 layers)",
             list({five[0][7], five[2][7], five[3][7]}), std::max(five[2][7], five[3][7]) < five[0][7]});
  lab.plots.push_back({"Fig. 5: finding one layer among many",
                       "layers",
                       "ROC area",
                       {{"no attention", counting(7, 1), plain}, {"attention", counting(7, 1), attended}}});
  const Values iterations = counting(8, 1);
  lab.plots.push_back({"Fig. 6: five layers, over time",
                       "iteration",
                       "ROC area",
                       {{"no attention", iterations, five[0]},
                        {"attention", iterations, five[1]},
                        {"90 degrees off", iterations, five[2]},
                        {"opposite", iterations, five[3]}}});
}

/// The mean error of direction on a rectangle's outline at each of 24 iterations, degrees.
Values outline_error(const Lab& lab, int width, int height) {
  constexpr int kSide = 96;
  const auto model = lab.wire({}, {kSide, kSide});
  Values errors(24);
  const std::vector<List> velocities{{2, -2}, {3, 1}, {-1, 2}};
  for (const List& v : velocities) {
    const stimuli::Stimulus shape =
        stimuli::make("shapes", {{"shape_width", width}, {"shape_height", height}, {"velocity", v}});
    const std::vector<float> first = shape.frame(0).values;
    lab.play(*model, shape);
    for (double& error : errors) {
      const Array flow = read(*model, "flow");
      Values angles;
      for (int i = kSide; i < kSide * (kSide - 1); ++i) {
        if (first[i] == 0 || std::min({first[i - 1], first[i + 1], first[i - kSide], first[i + kSide]}) > 0)
          continue;
        angles.push_back(std::abs(std::arg(std::complex<double>(flow.values[2 * i], flow.values[2 * i + 1]) /
                                           std::complex(v[0], v[1]))));
      }
      const double degrees = mean(angles) * 180 / std::numbers::pi;
      error += degrees / static_cast<double>(velocities.size());
      model->iterate(1);
    }
  }
  return errors;
}

void aperture(Lab& lab) {
  io::Plot plot{"2004: the aperture problem", "iteration", "error of direction, degrees"};
  for (const bool old : {false, true}) {
    Lab tested = lab;
    if (old) tested.config = Config("motion", "2004");
    const Values square = outline_error(tested, 60, 60), bar = outline_error(tested, 4, 60);
    const std::string year = old ? "2004" : "2007";
    lab.claim({"2004: feedback solves the aperture problem, with the " + year + " parameters", "solved",
               "under 5 degrees on the outline after 24 iterations, for a square and a bar",
               fmt::format("square {:.1f} to {:.1f}, bar {:.1f} to {:.1f} degrees", square[0], square[23],
                           bar[0], bar[23]),
               std::max(square[23], bar[23]) < 5});
    plot.series.insert(plot.series.end(), {{"square, " + year, counting(24, 1), square},
                                           {"bar, " + year, counting(24, 1), bar}});
  }
  lab.plots.push_back(plot);
}

}  // namespace

void test_motion(Lab& lab) {
  lab.method = fmt::format(
      "Bayerl & Neumann 2007, BioSystems 89:208. {} repetitions, and {} at five layers; noise of {} on the "
      "responses.",
      lab.count(12, 4), lab.count(48, 24), kNoise);
  const Cells cells(lab);
  objects(lab);
  tuning(lab, cells);
  transparency(lab, cells);
  aperture(lab);
}

}  // namespace bipole::papers
