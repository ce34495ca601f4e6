// Figs. 3 to 6 of Bayerl & Neumann 2007.
#include "experiments/papers/motion/cells.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "experiments/papers/pictures.h"
#include "experiments/stimuli/random.h"

namespace bipole::papers::motion {
namespace {

using List = Parameters::List;
const std::array<List, 8> kDirections{{{3, 0}, {2, -2}, {0, -3}, {-2, -2}, {-3, 0}, {-2, 2}, {0, 3}, {2, 2}}};
constexpr int kUp = 2, kDown = 6, kNothing = 8, kSize = 80, kIterations = 8, kMostLayers = 7;
constexpr double kNoise = 0.0002;

/// The central MT cells for the eight directions, under attention to each of them or to nothing.
class Cells {
 public:
  explicit Cells(const Lab& lab) : lab_(lab) {
    for (int k = 0; k <= kNothing; ++k)
      models_.push_back(lab.wire({{"attend", k == kNothing ? List() : kDirections[k]}}, {kSize, kSize}));
  }

  stimuli::Stimulus dots(const std::vector<int>& shown, int variant) const {
    List velocities;
    for (const int k : shown)
      velocities.insert(velocities.end(), kDirections[k].begin(), kDirections[k].end());
    return lab_.stimulus("dots", {{"velocity", velocities}}, variant);
  }

  /// Iteration × direction.
  std::vector<Values> respond(const stimuli::Stimulus& film, int attended,
                              int iterations = kIterations) const {
    Simulation& model = *models_[attended];
    const int radius = lab_.config.parameters.integer("radius");
    lab_.check_stop();
    model.reset();
    std::vector<Values> course;
    for (int t = 0; t <= iterations; ++t) {
      if (!model.step(film.frame(t).values)) continue;
      const Field centre = model.network().readable("mt").field.window(kSize / 2, kSize / 2, 1, 1);
      std::vector<float> population(centre.features);
      model.backend().download(centre, population.data());
      course.emplace_back();
      for (const List& v : kDirections)
        course.back().push_back(
            population.at(static_cast<std::size_t>((v[1] + radius) * (2 * radius + 1) + v[0] + radius)));
    }
    return course;
  }

  /// Every velocity at the middle, after the last response.
  Array population(int attended) const {
    const Array mt = read(*models_[attended], "mt");
    Array velocities({mt.shape[0], mt.shape[1]});
    for (std::size_t v = 0; v < velocities.values.size(); ++v)
      velocities.values[v] = mt.values[(v * kSize + kSize / 2) * kSize + kSize / 2];
    return velocities;
  }

 private:
  const Lab& lab_;
  std::vector<std::unique_ptr<Simulation>> models_;
};

const Values kOffsets{0, 45, 90, 135, 180};

void measure_tuning(Lab& lab) {
  const Cells cells(lab);
  const int repetitions = lab.count(3, 1);
  for (int offset = 0; offset < std::ssize(kOffsets); ++offset) {
    std::map<std::string, Values> responses;
    for (int i = 0; i < repetitions; ++i) {
      const int shown = (kUp + (i % 2 == 0 ? offset : 8 - offset)) % 8;
      const stimuli::Stimulus film = cells.dots({shown}, 10 * i + offset);
      for (const auto& [name, attended] :
           {std::pair("none", kNothing), {"preferred", kUp}, {"opposite", kDown}, {"shown", shown}})
        responses[name].push_back(1000 * cells.respond(film, attended).back()[kUp]);
    }
    for (const auto& [name, values] : responses) {
      lab.add(name, mean(values));
      lab.add("single " + name, values[0]);
    }
    lab.add("gain", mean(responses["preferred"]) / mean(responses["none"]));
  }
  const stimuli::Stimulus film = cells.dots({kUp}, 100);
  for (const Values& step : cells.respond(film, kNothing, 16)) lab.add("course", 1000 * step[kUp]);
  show_image(lab, "Dots that move up", "A frame", film.frame(0));
  show_activity(lab, "Dots that move up", "MT at the middle, over vx and vy", cells.population(kNothing));
}

Findings judge_tuning(const Sample& s) {
  const std::vector<std::string> offsets = labels(kOffsets, "°");
  const Values none = s["none"], preferred = s["preferred"], shown = s["shown"], gain = s["gain"],
               course = s["course"];
  const auto settled =
      1 + (std::ranges::find_if(course, [&](double value) { return value >= 0.9 * course.back(); }) -
           course.begin());
  Findings found;
  found.claims = {
      {.name = "Attention to a cell's direction raises its response, whatever is shown",
       .kind = ClaimKind::kControl,
       .paper = "Higher than without attention, and than with attention to the opposite direction",
       .criterion = "Both, at each of five offsets",
       .measured = "Response with that attention over response without, at " + s.text("gain", 2, offsets),
       .holds = std::ranges::equal(preferred, none, std::greater()) &&
                std::ranges::equal(preferred, s["opposite"], std::greater()),
       .cause = "The attention signal is too weak for this velocity grid."},
      {.name = "That attention leaves the shape of tuning as it is",
       .kind = ClaimKind::kPredicted,
       .paper = "It acts as a gain, independent of the shown direction",
       .criterion = "The gain at each offset is within 20% of their mean",
       .measured = "Gain at " + s.text("gain", 2, offsets),
       .holds = near(largest(gain), mean(gain), 0.2) && near(smallest(gain), mean(gain), 0.2),
       .cause = "MT's normalisation holds back the cell that is already the most active, so weak responses "
                "gain more."},
      {.name = "Attention to the shown direction lowers cells that prefer a very different one",
       .kind = ClaimKind::kPredicted,
       .paper = "Similar cells rise, dissimilar ones fall",
       .criterion = "Raised at 0°, and lowered from 90° on",
       .measured = "Response × 1000 with it, " + s.text("shown", 2, offsets) + ". Without, " +
                   s.text("none", 2, offsets),
       .holds = shown[0] > none[0] && std::ranges::equal(part(shown, 2, 5), part(none, 2, 5), std::less()),
       .cause = "Chance matches in the dots move weak responses by more than the normalisation does."},
      {.name = "The model relaxes in 4 to 6 iterations",
       .kind = ClaimKind::kCalibrated,
       .paper = "4 to 6 iterations",
       .criterion = "90% of the response at iteration 16 is first reached at iteration 4, 5 or 6",
       .measured = fmt::format("Iteration {}", settled),
       .holds = settled >= 4 && settled <= 6,
       .cause = "The size of the velocity grid sets the loop's gain.",
       .note = "The velocity grid was chosen to give this."}};
  io::Plot singles{.title = "Fig. 3: single repetitions, one for each seed",
                   .x_label = "",
                   .y_label = "response × 1000",
                   .categories = {"preferred shown", "opposite shown"}};
  for (const std::string name : {"preferred", "opposite"}) {
    io::Series& dots = singles.series.emplace_back(io::Series{"attend " + name, {}, {}, io::Series::kDots});
    for (const int side : {0, 1}) {
      for (const double value : s.each("single " + name, side == 0 ? 0 : 4)) {
        dots.x.push_back(side + (name == "preferred" ? -0.1 : 0.1));
        dots.y.push_back(value);
      }
    }
  }
  found.plots = {singles,
                 {.title = "Fig. 4: tuning",
                  .x_label = "shown direction, degrees from the preferred",
                  .y_label = "response × 1000",
                  .series = {s.series("no attention", "none", kOffsets),
                             s.series("attend preferred", "preferred", kOffsets),
                             s.series("attend opposite", "opposite", kOffsets),
                             s.series("attend shown", "shown", kOffsets)},
                  .x_ticks = kOffsets},
                 {"Settling", "iteration", "response × 1000", {s.series("", "course", counting(16, 1))}}};
  return found;
}

/// With Gaussian noise on every response, or with none.
double area_under_roc(const Values& present, const Values& absent, double noise) {
  double sum = 0;
  for (const double hit : present) {
    for (const double other : absent) sum += hit == other ? 0.5 : std::erfc((other - hit) / (2 * noise)) / 2;
  }
  return sum / static_cast<double>(present.size() * absent.size());
}

/// By where attention is, in eighths of a turn from the cell's direction.
const std::map<int, std::string> kAttentions{{kNothing, "none"}, {0, "cell"}, {2, "90°"}, {4, "180°"}};

void measure_layers(Lab& lab) {
  const Cells cells(lab);
  for (int layers = 1; layers <= kMostLayers; ++layers) {
    // For each attention and iteration, the responses of cells whose direction is absent, and present.
    std::map<int, std::array<std::array<Values, 2>, kIterations>> responses;
    Random random(lab.seed(), layers);
    for (int i = 0; i < (layers == 5 ? lab.count(12, 3) : lab.count(5, 2)); ++i) {
      const std::vector<int> shown = random.sample(8, layers);
      const stimuli::Stimulus film = cells.dots(shown, 100 * layers + i);
      for (int attended = 0; attended <= kNothing; ++attended) {
        const std::vector<Values> course = cells.respond(film, attended);
        for (int cell = 0; cell < 8; ++cell) {
          auto& own = responses[attended == kNothing ? kNothing : (attended - cell + 8) % 8];
          for (int t = 0; t < kIterations; ++t)
            own[t][std::ranges::count(shown, cell)].push_back(course[t][cell]);
        }
      }
      if (i == 0 && layers % 2 == 1)
        show_activity(lab, "MT at the middle, over vx and vy", fmt::format("{} of 8 directions", layers),
                      cells.population(kNothing));
    }
    for (const auto& [where, name] : kAttentions) {
      const auto& [absent, present] = responses[where].back();
      lab.add(name, area_under_roc(present, absent, kNoise));
      lab.add("raw " + name, area_under_roc(present, absent, 0));
      for (int t = 0; t < kIterations && layers == 5; ++t)
        lab.add("course " + name, area_under_roc(responses[where][t][1], responses[where][t][0], kNoise));
    }
    lab.add("activity", 1000 * mean(responses[kNothing].back()[1]));
  }
  for (const std::string raw : {"", "raw "})
    lab.add(raw + "benefit",
            mean(lab.measures.values[raw + "cell"]) - mean(lab.measures.values[raw + "none"]));
}

Findings judge_layers(const Sample& s) {
  const Values layers = counting(kMostLayers, 1), iterations = counting(kIterations, 1), none = s["none"];
  const std::vector<std::string> counts = labels(layers, "");
  const auto at_the_end = [&](const std::string& name) { return s.at("course " + name, kIterations - 1); };
  const auto course = [&](const std::string& name) {
    return s.text("course " + name, 2) + " to " + s.text("course " + name, 2, kIterations - 1);
  };
  const auto benefit = [&](const std::string& raw, const std::string& name, const std::string& paper) {
    const auto is_no_worse = [](double with, double without) { return with >= without - 0.02; };
    return Claim{
        .name = name,
        .kind = raw.empty() ? ClaimKind::kPredicted : ClaimKind::kControl,
        .paper = paper,
        .criterion = "The ROC area is higher by 0.01 on average over the layers, and nowhere lower by 0.02",
        .measured = "Mean rise of the ROC area: " + s.text(raw + "benefit", 3),
        .holds = s.at(raw + "benefit") >= 0.01 &&
                 std::ranges::equal(s[raw + "cell"], s[raw + "none"], is_no_worse),
        .cause = "Attention raises chance matches along with true ones, so it acts mostly as a gain."};
  };
  Findings found;
  found.claims = {
      {.name = "A direction is harder to detect among more layers",
       .kind = ClaimKind::kPredicted,
       .paper = "The ROC area falls from 1 to 7 layers",
       .criterion = "It is at least 0.1 lower at 7 than at 1, and never rises by 0.05",
       .measured = "ROC area without attention, by layers, " + s.text("none", 2, counts),
       .holds = none.back() <= none.front() - 0.1 && falls(none, 0.05),
       .cause = "Few displays make the curve ragged, and 7 layers leave only one absent direction in each."},
      benefit("", "Attention makes it easier, with noise on the responses", "Higher with attention"),
      benefit("raw ", "Attention makes it easier without noise too",
              "Higher, so attention is more than a gain"),
      {.name = "Transparency lowers activity",
       .kind = ClaimKind::kControl,
       .paper = "Lower with several layers",
       .criterion =
           "A cell's response to its own direction falls with each added layer, with no rise of 1 in 1000",
       .measured = "Response × 1000, by layers, " + s.text("activity", 1, counts),
       .holds = falls(s["activity"], 1),
       .cause = "Few displays make the curve ragged."},
      {.name = "Detection improves over the iterations",
       .kind = ClaimKind::kPredicted,
       .paper = "At five layers, with and without attention",
       .criterion = "The ROC area is higher at iteration 8 than at 1, in both",
       .measured = "With attention " + course("cell") + "; without " + course("none"),
       .holds = at_the_end("cell") > s.at("course cell") && at_the_end("none") > s.at("course none"),
       .cause = "Without attention the layers keep displacing each other, as the paper notes."},
      {.name = "Attention to another direction makes detection harder",
       .kind = ClaimKind::kPredicted,
       .paper = "Predicted in its conclusion, and not simulated there",
       .criterion = "Below no attention at 90° and at 180° off, with five layers",
       .measured = fmt::format("ROC area without attention {}; 90° off {}; 180° off {}", s.text("none", 2, 4),
                               s.text("90°", 2, 4), s.text("180°", 2, 4)),
       .holds = std::max(at_the_end("90°"), at_the_end("180°")) < at_the_end("none"),
       .cause = "The attended direction takes too little from the others."}};
  found.plots = {
      {.title = "Fig. 5, left: without noise",
       .x_label = "layers",
       .y_label = "ROC area",
       .series = {s.shares("no attention", "raw none", layers), s.shares("attention", "raw cell", layers)},
       .x_ticks = layers},
      {.title = "Fig. 5, right: with noise",
       .x_label = "layers",
       .y_label = "ROC area",
       .series = {s.shares("no attention", "none", layers), s.shares("attention", "cell", layers)},
       .x_ticks = layers},
      {.title = "Fig. 6: five layers, over time",
       .x_label = "iteration",
       .y_label = "ROC area",
       .series = {s.shares("no attention", "course none", iterations),
                  s.shares("attention", "course cell", iterations),
                  s.shares("90° off", "course 90°", iterations),
                  s.shares("180° off", "course 180°", iterations)},
       .x_ticks = iterations},
      {.title = "Activity",
       .x_label = "layers",
       .y_label = "response × 1000",
       .series = {s.series("", "activity", layers)},
       .x_ticks = layers}};
  return found;
}

}  // namespace

Study tuning_study() {
  return {.name = "tuning",
          .title = "Figs. 3 and 4: attention and the tuning of a cell",
          .method =
              "MT's central cell for upward motion, after 8 iterations. A seed has 3 displays at each offset "
              "(quick: 1).",
          .measure = measure_tuning,
          .judge = judge_tuning};
}

Study layers_study() {
  return {.name = "layers",
          .title = "Figs. 5 and 6: finding one layer among many",
          .method =
              "A seed has 5 displays for each number of layers, and 12 for five layers (quick: 2 and 3). The "
              "noise is the paper's 0.0002.",
          .measure = measure_layers,
          .judge = judge_layers};
}

}  // namespace bipole::papers::motion
