// Figs. 5 to 7 of Thielscher & Neumann 2007: a bar in a field of lines.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "experiments/papers/texture/sweeps.h"

namespace bipole::papers::texture {
namespace {

constexpr const char* kSurroundNote =
    "It fails if the surround region touches the bar. The gap of 20 px was set knowing that.";

const Values kContrasts{10, 20, 30, 40, 50, 60};

void measure_alignment(Lab& lab) {
  Sweeps sweeps(lab);
  for (const auto& [name, angle] : {std::pair("aligned", 90.0), {"not aligned", 0.0}}) {
    for (const double contrast : kContrasts) {
      const stimuli::Stimulus display =
          lab.stimulus("popout", {{"contrast", contrast}, {"alignment", angle}});
      const Sweep sweep =
          sweeps(display, contrast == 40 ? std::string("Contrast 40°, ") + name : "")[kRecurrent];
      lab.add(name, sweep.inner / sweep.outer);
    }
  }
}

Findings judge_alignment(const Sample& s) {
  const Values aligned = s["aligned"], across = s["not aligned"];
  const std::vector<std::string> contrasts = labels(kContrasts, "°");
  const auto is_clearly_more = [](double first, double second) { return first >= 1.05 * second; };
  return {.claims = {{.name = "The bar stands out more with more orientation contrast",
                      .kind = ClaimKind::kPredicted,
                      .paper = "Inner over surround rises monotonically",
                      .criterion = "Both curves rise at every step",
                      .measured = "Aligned, " + s.text("aligned", 1, contrasts) + ". Not aligned, " +
                                  s.text("not aligned", 1, contrasts),
                      .holds = rises(aligned) && rises(across),
                      .cause = "The ratio saturates at high contrast, where the surround's small activity "
                               "decides it. Our ramp of orientations is a guess.",
                      .note = kSurroundNote},
                     {.name = "Aligned bars stand out more",
                      .kind = ClaimKind::kPredicted,
                      .paper = "Above contrast 20°; aligned at 40° is about equal to not aligned at 50°",
                      .criterion =
                          "At least 5% higher at each contrast from 30° on, and those two are within 10%",
                      .measured = fmt::format(
                          "At 40°, aligned: {}; not aligned: {}. At 50°, aligned: {}; not aligned: {}",
                          s.text("aligned", 2, 3), s.text("not aligned", 2, 3), s.text("aligned", 2, 4),
                          s.text("not aligned", 2, 4)),
                      .holds = std::ranges::equal(part(aligned, 2, 6), part(across, 2, 6), is_clearly_more) &&
                               near(aligned[3], across[4], 0.1),
                      .cause = "Our display is a guess. The paper sets the alignment by one marked line, and "
                               "we by the bar's mean angle; the effect's sign changes with the ramp."}},
          .plots = {{"Fig. 5B",
                     "orientation contrast, degrees",
                     "V4, inner over surround",
                     {s.series("aligned", "aligned", kContrasts),
                      s.series("not aligned", "not aligned", kContrasts)}}}};
}

const Values kNoises{0, 5, 10, 15, 20, 25, 30};

/// From the noise itself, where there is no bar, up to 90.
Values contrasts_at(double noise) {
  Values contrasts{noise};
  for (int contrast = 10; contrast <= 90; contrast += 10) {
    if (contrast > noise) contrasts.push_back(contrast);
  }
  return contrasts;
}

std::string key(const char* what, int form, double noise) {
  return fmt::format("{} {} {}", what, kForms[form], noise);
}

void measure_noise(Lab& lab) {
  Sweeps sweeps(lab, false);
  const Values all_angles{90, 135, 0};
  const Values angles = lab.settings.quick ? Values{lab.by_repetition(all_angles)} : all_angles;
  for (const double noise : kNoises) {
    for (const double contrast : contrasts_at(noise)) {
      std::array<Values, 2> inner, outer;
      for (const double angle : angles) {
        const Changes changes{{"size", 250}, {"contrast", contrast}, {"noise", noise}, {"alignment", angle}};
        const bool is_drawn = contrast == 50 && angle == angles[0] && (noise == 20 || noise == 30);
        const Both both = sweeps(lab.stimulus("popout", changes, static_cast<int>(angle)),
                                 is_drawn ? fmt::format("Contrast 50°, noise {}°", noise) : "");
        for (const Form form : {kFeedforward, kRecurrent}) {
          inner[form].push_back(1000 * both[form].inner);
          outer[form].push_back(1000 * both[form].outer);
        }
      }
      for (const Form form : {kFeedforward, kRecurrent}) {
        lab.add(key("inner", form, noise), mean(inner[form]));
        lab.add(key("outer", form, noise), mean(outer[form]));
      }
    }
    for (const Form form : {kFeedforward, kRecurrent}) {
      const Values inner = lab.measures.values[key("inner", form, noise)],
                   outer = lab.measures.values[key("outer", form, noise)];
      lab.add("best " + kForms[form], largest(inner) / std::max(mean(outer), 1.0));
      lab.add("range " + kForms[form], largest(inner) - smallest(inner));
      lab.add("surround " + kForms[form], mean(outer));
      lab.add("swing " + kForms[form], largest(outer) - smallest(outer));
    }
  }
}

/// The paper's rule: inner over surround plus a tonic constant must reach what it is at noise 0 and
/// contrast 20.
class Rule {
 public:
  Rule(const Sample& sample, Form form) : s_(sample), form_(form) {}

  Values ratios(double noise) const {
    Values values = s_[key("inner", form_, noise)];
    std::ranges::transform(values, s_[key("outer", form_, noise)], values.begin(),
                           [&](double inner, double outer) { return inner / (outer + kTonic[form_]); });
    return values;
  }
  double level() const { return ratios(0)[2]; }

  /// For each noise. NaN if the level is never reached, or is reached without a bar.
  Values thresholds() const {
    Values found;
    for (const double noise : kNoises) {
      const Values values = ratios(noise), contrasts = contrasts_at(noise);
      const std::size_t i =
          std::ranges::find_if(values, [&](double ratio) { return ratio >= level(); }) - values.begin();
      const bool exists = i > 0 && i < values.size();
      found.push_back(exists ? std::lerp(contrasts[i - 1], contrasts[i],
                                         (level() - values[i - 1]) / (values[i] - values[i - 1]))
                             : NAN);
    }
    return found;
  }

  std::string describe() const {
    std::string text = kForms[form_] + ", by noise";
    for (std::size_t i = 0; const double threshold : thresholds())
      text += fmt::format("; {}°: {}", kNoises[i++], spell(threshold, 0));
    return text;
  }

 private:
  static constexpr std::array kTonic{2.2, 15.4};  // as printed, times 1000
  const Sample& s_;
  Form form_;
};

std::vector<io::Plot> noise_plots(const Sample& s, const std::array<Rule, 2>& rules) {
  std::vector<io::Plot> plots;
  io::Plot thresholds{"Figs. 6E and 7D: thresholds", "noise, degrees", "orientation contrast, degrees"};
  for (const Form form : {kRecurrent, kFeedforward}) {
    const std::string x_label = "orientation contrast, degrees";
    const auto title = [&](const char* of_six, const char* of_seven, const char* what) {
      return fmt::format("Fig. {}: {}, {}", form == kRecurrent ? of_six : of_seven, what, kForms[form]);
    };
    io::Plot inner{title("6B", "7A", "inner V4"), x_label, "activity × 1000"},
        outer{title("6C", "7B", "surround"), x_label, "activity × 1000"};
    io::Plot ratio{title("6D", "7C", "their ratio"), x_label, "inner / (surround + constant)"};
    for (const double noise : kNoises) {
      const std::string label = fmt::format("noise {}°", noise);
      inner.series.push_back(
          s.series(label, key("inner", form, noise), contrasts_at(noise), io::Series::kLine));
      outer.series.push_back(
          s.series(label, key("outer", form, noise), contrasts_at(noise), io::Series::kLine));
      ratio.series.push_back({label, contrasts_at(noise), rules[form].ratios(noise)});
    }
    if (form == kRecurrent)
      inner.series.push_back({"printed, for noise 30°", {30, 90}, {24, 28}, io::Series::kDots});
    ratio.series.push_back({"the level", {0, 90}, Values(2, rules[form].level()), io::Series::kLine});
    plots.insert(plots.end(), {inner, outer, ratio});
    thresholds.series.push_back({kForms[form], kNoises, rules[form].thresholds()});
  }
  plots.push_back(thresholds);
  return plots;
}

Findings judge_noise(const Sample& s) {
  const std::array rules{Rule(s, kFeedforward), Rule(s, kRecurrent)};
  const std::vector<std::string> noises = labels(kNoises, "°");
  const Values calm = s[key("inner", kRecurrent, 0)], range = s["range recurrent"],
               surround = s["surround recurrent"];
  Values slopes(calm.size());
  std::adjacent_difference(calm.begin(), calm.end(), slopes.begin());
  const std::size_t steepest = 1 + place_of_largest(part(slopes, 1, slopes.size()));
  const Values with = rules[kRecurrent].thresholds(), without = rules[kFeedforward].thresholds();
  const auto is_nan = [](double value) { return std::isnan(value); };
  const auto is_clearly_more = [](double first, double second) { return first >= 1.1 * second; };
  Findings found{.plots = noise_plots(s, rules)};
  found.claims = {
      {.name = "Without noise, inner V4 is a sigmoid of the contrast",
       .kind = ClaimKind::kPredicted,
       .paper = "Steepest from 10° to 30°",
       .criterion =
           "The largest rise of a 10° step lies there, and the last step rises by under a fifth of it",
       .measured = fmt::format("Steepest from {}° to {}°; the last step has {} of that rise",
                               10 * steepest - 10, 10 * steepest, spell(slopes.back() / slopes[steepest], 2)),
       .holds = (steepest == 2 || steepest == 3) && slopes.back() < 0.2 * slopes[steepest],
       .cause = "Our orientation tuning, in radians, is broad, so the bar needs more contrast."},
      {.name = "Noise flattens that curve",
       .kind = ClaimKind::kPredicted,
       .paper = "Increasingly flat",
       .criterion = "Its range falls with the noise, never rising by 5% of the first, to under a quarter",
       .measured = "Range × 1000, by noise, " + s.text("range recurrent", 1, noises),
       .holds = falls(range, 0.05 * range.front()) && range.back() < range.front() / 4,
       .cause =
           "A little noise breaks up the long lines that V2 makes of a uniform ground, which helps the bar."},
      {.name = "The surround ignores the contrast, and grows with the noise",
       .kind = ClaimKind::kPredicted,
       .paper = "Almost independent of contrast; rising monotonically with noise",
       .criterion = "Its mean rises with each step of noise, and at no noise does contrast move it by a "
                    "quarter of that whole rise",
       .measured = "Mean × 1000, by noise, " + s.text("surround recurrent", 1, noises) +
                   ". Contrast moves it by up to " + spell(largest(s["swing recurrent"]), 1),
       .holds = rises(surround) && largest(s["swing recurrent"]) < (surround.back() - surround.front()) / 4,
       .cause = "The bar's own border response reaches into our surround region, and suppresses or feeds it.",
       .note = kSurroundNote},
      {.name = "Feedback helps in heavy noise",
       .kind = ClaimKind::kPredicted,
       .paper = "Without it, detection breaks down above 15°",
       .criterion = "At noise 15° to 30°, the largest inner activity over the surround is at least 10% "
                    "higher with feedback",
       .measured = "Recurrent, " + s.text("best recurrent", 2, labels({15, 20, 25, 30}, "°"), 3) +
                   ". Feedforward, " + s.text("best feedforward", 2, labels({15, 20, 25, 30}, "°"), 3),
       .holds = std::ranges::equal(part(s["best recurrent"], 3, 7), part(s["best feedforward"], 3, 7),
                                   is_clearly_more),
       .cause = "At noise 30° feedback amplifies the ground as much as the bar."},
      {.name = "The paper's rule gives its pattern of thresholds",
       .kind = ClaimKind::kPredicted,
       .paper = "With feedback they rise about linearly up to noise 25°; without, there are none above 15°",
       .criterion =
           "With feedback they exist and rise up to 25°. Without, they exist up to 10°, and not from 20° on",
       .measured =
           "Contrast in degrees, " + rules[kRecurrent].describe() + ". And " + rules[kFeedforward].describe(),
       .holds = rises(part(with, 0, 6)) && std::ranges::none_of(part(without, 0, 3), is_nan) &&
                std::ranges::all_of(part(without, 4, 7), is_nan),
       .cause = "Our response at contrast 20° without noise is tiny, so the rule's level is low, and noise "
                "alone reaches it.",
       .note = "The tonic constants are the printed 0.0154 and 0.0022. A level that is reached without a bar "
               "is no threshold."}};
  return found;
}

}  // namespace

std::vector<Study> popout_studies() {
  return {{.name = "alignment",
           .title = "Fig. 5: alignment",
           .method = "A bar of 2 × 6 lines, at a noise of 10°.",
           .measure = measure_alignment,
           .judge = judge_alignment},
          {.name = "noise",
           .title = "Figs. 6 and 7: orientation noise",
           .method = "A seed has the paper's three alignments at each point (quick: one). V4 runs on the "
                     "grid of the preset fast, which is within 1.5%.",
           .measure = measure_noise,
           .judge = judge_noise}};
}

}  // namespace bipole::papers::texture
