// Raudies, Bayerl & Neumann 2008: surfaces, and the choice between two directions.
#include <fmt/core.h>

#include <algorithm>
#include <complex>

#include "bipole/error.h"
#include "experiments/fits/output.h"
#include "experiments/papers/pictures.h"
#include "experiments/papers/transparency/directions.h"
#include "experiments/stimuli/noise_texture.h"
#include "experiments/trials/runner.h"
#include "io/media/flow.h"
#include "io/media/frames.h"
#include "io/tables/trial_table.h"

namespace bipole::papers::transparency {
namespace {

using Point = std::complex<double>;
using Texture = std::function<double(Point)>;

void measure_planes(Lab& lab) {
  const stimuli::Stimulus display = lab.stimulus("slanted");
  const auto model = played(lab, display);
  const auto columns = [&](int first, int end) {
    return by_direction(*model, [=](int x, int y) { return x >= first && x < end && y >= 3 && y < 29; });
  };
  lab.add("left", columns(2, 5));
  lab.add("overlap", columns(11, 21));
  lab.add("right", columns(27, 30));
  show_image(lab, "A transparent plane in front of another", "A frame", display.frame(0));
  show_directions(lab, "A transparent plane in front of another", *model, {0, 180});
}

Findings judge_planes(const Sample& s) {
  return {
      .claims =
          {{.name = "Slanted planes give two motions where they overlap, and one outside",
            .kind = ClaimKind::kCalibrated,
            .paper = "The overlaid motion is segregated",
            .criterion = "Peaks at 0° and 180° in the overlap, and only at 180° on both sides",
            .measured = fmt::format("Peaks, left: {}; overlap: {}; right: {}", spell_peaks(s["left"]),
                                    spell_peaks(s["overlap"]), spell_peaks(s["right"])),
            .holds = has_peaks(s["overlap"], {0, 180}) && has_peaks(s["left"], {180}) &&
                     has_peaks(s["right"], {180}),
            .cause =
                "Feedback lifts false matches in the opposite direction, unless something inhibits them."}},
      .plots = {direction_plot("MT in three sectors", s, {"left", "overlap", "right"})}};
}

/// The ground slides left, and a disc turns clockwise over it. Left of the middle the ground is blank.
void measure_overlay(Lab& lab, const Texture& ground, const Texture& disc) {
  const auto frame = [&](int t) {
    return stimuli::draw(160, 160, [&](int x, int y) {
      const Point at(x - 79.5, y - 79.5);
      const double behind = std::abs(at + 42.0) < 20 ? 0.5 : ground(at + 2.0 * t);
      return std::abs(at) < 64 ? (behind + disc(at * std::polar(1.0, -0.05 * t))) / 2 : behind;
    });
  };
  const auto model = played(lab, {.frames = 6, .frame = frame});
  for (const char* name : {"mst_translation", "mst_spiral"}) {
    const std::vector<float> cells = read(*model, name).values;
    for (const float cell : cells) lab.add(name, cell / std::ranges::max(cells));
  }
  for (const auto& [name, place] :
       {std::pair("ground only", Point(14, 14)), {"both", Point(122, 80)}, {"disc only", Point(37, 80)}}) {
    lab.add(name, by_direction(*model, [place = place](int x, int y) {
              return std::abs(Point(5 * x + 2, 5 * y + 2) - place) < 8;
            }));
  }
  show_image(lab, "A disc that turns over a sliding ground", "A frame", frame(0));
  show_directions(lab, "A disc that turns over a sliding ground", *model, {180, 90, 0, -90});
}

void measure_textures(Lab& lab) {
  Random random(lab.seed());
  const auto texture = [&]() -> Texture {
    return [noise = stimuli::NoiseTexture(320, 1, random)](Point at) {
      return std::clamp(0.5 + 0.2 * noise(at.real(), at.imag()), 0.0, 1.0);
    };
  };
  const Texture ground = texture();
  measure_overlay(lab, ground, texture());
}

/// Each seed looks at another part of it.
Texture photograph(const Lab& lab, int index) {
  Array picture;
  io::open_frames({lab.settings.data.at("photos").at(index)})->read(picture);
  Random random(lab.seed(index));
  const double across = random.uniform(0.4, 0.6);
  const Point middle(picture.shape[1] * across, picture.shape[0] * random.uniform(0.4, 0.6));
  return [=](Point at) {
    at += middle;
    double sum = 0;
    for (int i = 0; i < 4; ++i) {
      const int x = static_cast<int>(std::floor(at.real())) + i % 2,
                y = static_cast<int>(std::floor(at.imag())) + i / 2;
      const std::size_t row = fold(y, picture.shape[0], Border::kWrap);
      sum += (1 - std::abs(at.real() - x)) * (1 - std::abs(at.imag() - y)) *
             picture.values[row * picture.shape[1] + fold(x, picture.shape[1], Border::kWrap)];
    }
    return sum;
  };
}

void measure_photographs(Lab& lab) { measure_overlay(lab, photograph(lab, 0), photograph(lab, 1)); }

Findings judge_overlay(const Sample& s) {
  constexpr int kLeft = 4, kClockwise = 6;
  const auto next_to = [&](const char* name, int winner) {
    Values others = s[name];
    others[winner] = 0;
    return largest(others) / s.at(name, winner);
  };
  const double translation = next_to("mst_translation", kLeft), spiral = next_to("mst_spiral", kClockwise);
  return {
      .claims =
          {{.name = "MSTd signals both global motions",
            .kind = ClaimKind::kPredicted,
            .paper = "Leftward translation and clockwise rotation dominate",
            .criterion = "In each population, every other cell has under 0.9 of the right one's activity",
            .measured = fmt::format("The next cell has {} among translations, and {} among spirals",
                                    spell(translation, 2), spell(spiral, 2)),
            .holds = translation < 0.9 && spiral < 0.9,
            .cause = "The weaker layer's pattern is masked by the other's, or by false matches."},
           {.name = "Local histograms show one motion, both, or the foreground alone",
            .kind = ClaimKind::kPredicted,
            .paper = "Fig. 5a's three places",
            .criterion = "Peaks only at 180° on the ground, at -90° and 180° right of the middle, and at 90° "
                         "where the ground is blank",
            .measured =
                fmt::format("Peaks, ground only: {}; both: {}; disc only: {}", spell_peaks(s["ground only"]),
                            spell_peaks(s["both"]), spell_peaks(s["disc only"])),
            .holds = has_peaks(s["ground only"], {180}) && has_peaks(s["both"], {-90, 180}) &&
                     has_peaks(s["disc only"], {90}),
            .cause =
                "At one place, the layer with more contrast masks the other, and false matches add peaks."}},
      .plots = {direction_plot("Fig. 5a: three places", s, {"ground only", "both", "disc only"}),
                {"Fig. 5b: translation cells",
                 kDirectionLabel,
                 "share of the largest",
                 {s.series("", "mst_translation", counting(8))},
                 {"0", "45", "90", "135", "180", "225", "270", "315"}},
                {"Fig. 5b: spiral cells",
                 "",
                 "share of the largest",
                 {s.series("", "mst_spiral", counting(8))},
                 {"expand", " ", "anticlockwise", " ", "contract", " ", "clockwise", " "}}}};
}

Findings judge_photographs(const Sample& s) {
  Findings found = judge_overlay(s);
  found.claims.resize(1);
  found.claims[0].name += ", on photographs";
  found.claims[0].kind = ClaimKind::kControl;
  found.claims[0].note = "The same finding as with textures, so it is not counted again.";
  return found;
}

/// Over the pixels that move by a pixel or more, and lie 10 px from the frame's edge.
void add_flow_errors(Lab& lab, const stimuli::Stimulus& display, const Array& truth) {
  const Array flow = read(*played(lab, display), "flow");
  const int height = truth.shape[0], width = truth.shape[1];
  if (flow.shape != truth.shape) throw InputError("Yosemite: the frames and flow9.flo differ in size");
  constexpr int kMargin = 10;
  Values angles, distances;
  for (int y = kMargin; y < height - kMargin; ++y) {
    for (int x = kMargin; x < width - kMargin; ++x) {
      const std::size_t i = 2 * (std::size_t{1} * y * width + x);
      const Point found(flow.values[i], flow.values[i + 1]), right(truth.values[i], truth.values[i + 1]);
      if (std::abs(right) < 1) continue;
      angles.push_back(std::abs(std::arg(found / right)) * 180 / std::numbers::pi);
      distances.push_back(std::abs(found - right));
    }
  }
  lab.add("angle", mean(angles));
  lab.add("distance", mean(distances));
  show_image(lab, "An opaque scene", "A frame", display.frame(0));
  lab.show("An opaque scene", "True motion, as hue", [&] { return flow_picture(truth, 4); });
  lab.show("An opaque scene", "MT's mean velocity", [&] { return flow_picture(flow, 4); });
}

void measure_expansion(Lab& lab) {
  const stimuli::Stimulus display = lab.stimulus("expansion");
  add_flow_errors(lab, display, display.flow(0));
}

void measure_yosemite(Lab& lab) {
  const io::Path& folder = lab.settings.data.at("yosemite")[0];
  const auto frame = [&](int t) {
    Array image;
    io::open_frames({folder / fmt::format("yos{}.png", t + 4)})->read(image);
    return image;
  };
  add_flow_errors(lab, {.frames = 7, .frame = frame}, io::read_flow(folder / "flow9.flo"));
}

Claim opaque_claim(const Sample& s, const std::string& name, ClaimKind kind) {
  return {.name = name,
          .kind = kind,
          .paper = "Processed successfully; no result is shown",
          .criterion = "Mean errors under 5° and 0.5 px, where the motion is at least 1 px a frame",
          .measured = fmt::format("{} degrees, {} px", s.text("angle", 1), s.text("distance", 2)),
          .holds = s.at("angle") < 5 && s.at("distance") < 0.5,
          .cause =
              "The model keeps several velocities alive by design, and has no cell below 1 px a frame; their "
              "mean is a poor estimate."};
}

Findings judge_expansion(const Sample& s) {
  Claim claim = opaque_claim(s, "Opaque flow is found in an approaching texture", ClaimKind::kCalibrated);
  claim.note = "The inhibition kappa was added for this display.";
  return {.claims = {claim}};
}

Findings judge_yosemite(const Sample& s) {
  Claim claim = opaque_claim(s, "Opaque flow is found in the Yosemite sequence", ClaimKind::kPredicted);
  claim.note =
      "The limits are ours, and the same as for the approaching texture. There is only one sequence.";
  return {.claims = {claim}};
}

const Values kCoherences{0, 0.032, 0.064, 0.128, 0.256, 0.512}, kEtas{0.93, 0.945, 0.955};

void measure_choices(Lab& lab) {
  const trials::ExperimentKind kind = trials::load_kind({.name = "coherence"});
  const auto backend = lab.backend();
  constexpr int kBatch = 250;
  const int count = lab.is_full_run() ? 4000 : 500;
  for (const double eta : kEtas) {
    for (int level = 0; level < std::ssize(kCoherences); ++level) {
      const Changes changes{{"eta", eta},
                            {"coherence", kCoherences[level]},
                            {"seed", lab.seed()},
                            {"pool", lab.config.parameters.real("pool")}};
      trials::Batch batch(kind, with(kind.parameters("paper"), changes), {.batch = kBatch}, *backend);
      std::int64_t correct = 0;
      for (int first = 0; first < count; first += kBatch) {
        lab.check_stop();
        correct += std::ranges::count(batch.run(std::int64_t{level} * count + first),
                                      trials::Outcome::kTarget, &trials::Outcome::choice);
      }
      lab.add(labels({eta}, "", "eta ")[0], static_cast<double>(correct) / count);
    }
  }
  // Maximum likelihood over both of Roitman & Shadlen's monkeys.
  Fit monkeys{{}, {{"alpha", 0.0738704}, {"beta", 1.29484}, {"lapse", 0}}};
  if (lab.settings.data.contains("monkeys")) {
    const io::Path& path = lab.settings.data.at("monkeys")[0];
    const std::vector<Tally> observed = io::read_trial_table({path}).tallies;
    monkeys = fit(observed, {.lapse = 0, .resamples = 0});
    for (const Tally& tally : observed)
      lab.add("observed",
              {tally.level, static_cast<double>(tally.correct), static_cast<double>(tally.total)});
  }
  lab.add("monkeys", {monkeys["alpha"].value, monkeys["beta"].value});
}

Findings judge_choices(const Sample& s) {
  const Fit monkeys{{}, {{"alpha", s.at("monkeys", 0)}, {"beta", s.at("monkeys", 1)}, {"lapse", 0}}};
  const std::vector<std::string> names = labels(kEtas, "", "eta ");
  io::Plot plot{"Fig. 6b: left or right?", "coherence", "share correct"};
  Values gaps;
  std::string measured = "Largest gap";
  for (const std::string& name : names) {
    double gap = 0;
    for (std::size_t i = 0; i < kCoherences.size(); ++i)
      gap = std::max(gap, std::abs(s.at(name, i) - monkeys.at(kCoherences[i])));
    measured += fmt::format("{} {}: {}", gaps.empty() ? "," : ";", name, spell(gap, 3));
    gaps.push_back(gap);
    plot.series.push_back(s.shares(name, name, kCoherences));
  }
  constexpr int kBlack = 6;
  io::Series curve{"the monkeys' fit", bin_middles(0, 0.512, 100), {}, io::Series::kLine, kBlack};
  for (const double coherence : curve.x) curve.y.push_back(monkeys.at(coherence));
  io::Series points{"", {}, {}, io::Series::kDots, kBlack};
  const Values observed = s.has("observed") ? s["observed"] : Values();
  for (std::size_t i = 0; i < observed.size(); i += 3)
    add_share(points, {observed[i], std::llround(observed[i + 1]), std::llround(observed[i + 2])});
  plot.series.insert(plot.series.end(), {curve, points});
  return {.claims = {{.name = "The choices match the monkeys' of Roitman & Shadlen 2002",
                      .kind = ClaimKind::kCalibrated,
                      .paper = fmt::format("A Weibull with alpha {:.1f}% and beta {:.2f}",
                                           100 * s.at("monkeys", 0), s.at("monkeys", 1)),
                      .criterion = "For one eta, within 0.05 of that curve at every coherence",
                      .measured = measured,
                      .holds = smallest(gaps) <= 0.05,
                      .cause = "The model's curve is steeper than the monkeys', and eta only shifts it.",
                      .note = "The paper gives no eta, so it is fitted here."}},
          .plots = {plot}};
}

}  // namespace

Paper paper() {
  std::vector<Study> studies = dot_studies();
  studies.insert(studies.end(), {{.name = "planes",
                                  .title = "Fig. 4: slanted planes",
                                  .method = "Two noise textures, of which the front one is half transparent.",
                                  .measure = measure_planes,
                                  .judge = judge_planes},
                                 {.name = "overlay",
                                  .title = "Fig. 5: two global motions",
                                  .method = "Noise textures stand in for the paper's face and globe.",
                                  .measure = measure_textures,
                                  .judge = judge_overlay},
                                 {.name = "photographs",
                                  .title = "Fig. 5, with photographs",
                                  .method = "The same display, made of two photographs.",
                                  .measure = measure_photographs,
                                  .judge = judge_photographs,
                                  .needs = "photos"},
                                 {.name = "expansion",
                                  .title = "Opaque motion: an approaching texture",
                                  .method = "Flow is MT's mean velocity after five cycles.",
                                  .measure = measure_expansion,
                                  .judge = judge_expansion},
                                 {.name = "yosemite",
                                  .title = "Opaque motion: Yosemite",
                                  .method = "The sequence with clouds, by Lynn Quam, after six cycles.",
                                  .measure = measure_yosemite,
                                  .judge = judge_yosemite,
                                  .needs = "yosemite",
                                  .has_seeds = false},
                                 {.name = "choices",
                                  .title = "Fig. 6: choices between two directions",
                                  .method = "Dots enter MT's competition directly. A seed has 4,000 trials "
                                            "at each coherence (quick and literal: 500).",
                                  .measure = measure_choices,
                                  .judge = judge_choices},
                                 mst_study()});
  return {
      .model = "transparency",
      .citation = "Raudies, Bayerl & Neumann 2008, Neurocomp08",
      .repairs =
          {"Added and fitted: inhibition by the mean over all velocities (kappa = 2). The stripes and the "
           "opaque flow depend on it.",
           "Ours: the front end of Gabors and detectors, which the paper only names, and the six speeds."},
      .literal = "has no such inhibition.",
      .studies = studies};
}

}  // namespace bipole::papers::transparency
