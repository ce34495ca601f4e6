// Figs. 7 and 8 of Raudies & Neumann 2010.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "bipole/fit.h"
#include "experiments/papers/figure_ground/bars.h"

namespace bipole::papers::figure_ground {
namespace {

const Values kLevels{0.25, 0.5, 0.6, 0.65, 0.7, 0.8, 0.9, 1}, kTraced{0.6, 0.7, 0.8, 0.9, 1};
constexpr int kTimeBins = 20;
constexpr double kEarliest = 400, kLatest = 1400;

std::string key(const std::string& what, int frames) { return fmt::format("{}, {} frames", what, frames); }
std::string at_level(const std::string& what, double level) { return fmt::format("{} {}", what, level); }

void measure_coherences(Lab& lab) {
  Bars bars(lab, {.displays = lab.count(10, 2)});
  for (const double level : kTraced) {
    const Episodes e = bars.play({.coherence = level});
    add_trace(lab, at_level("figure", level), e, e.figure());
    add_trace(lab, at_level("attention", level), e, e.attention());
    add_trace(lab, at_level("ground", level), e, e.background);
    lab.add("onset", largest(e.background));
    lab.add("figure", largest(e.figure()));
    lab.add("attention", largest(e.attention()));
    lab.add("peak time", e.time[place_of_largest(e.attention())]);
  }
}

Findings judge_coherences(const Sample& s) {
  const std::vector<std::string> levels = labels({60, 70, 80, 90, 100}, "%");
  const Values onset = s["onset"], attention = s["attention"];
  Findings found;
  found.claims = {
      {.name = "The onset response hardly depends on coherence",
       .kind = ClaimKind::kControl,
       .paper = "Nearly the same",
       .criterion = "From 60% to 100%, its peak on the ground changes by under 10%",
       .measured = "Peak at " + s.text("onset", 2, levels),
       .holds = smallest(onset) > 0.9 * largest(onset),
       .cause = "V1's normalisation over directions does not keep the sum constant."},
      {.name = "Lower coherence lowers the figure episode",
       .kind = ClaimKind::kPredicted,
       .paper = "A successive reduction",
       .criterion = "Its peak rises at each step from 60% to 100%",
       .measured = "Peak at " + s.text("figure", 2, levels),
       .holds = rises(s["figure"]),
       .cause = "The peak saturates at high coherence, where few displays cannot tell the steps apart."},
      {.name = "Lower coherence lowers the attention episode",
       .kind = ClaimKind::kPredicted,
       .paper = "Reduced, until it vanishes",
       .criterion = "Its peak rises at each step from 60% to 100%, to above 0.05",
       .measured = "Peak at " + s.text("attention", 2, levels),
       .holds = rises(attention) && attention.back() > 0.05,
       .cause = "The peak varies much between displays."},
      {.name = "Lower coherence makes that peak earlier",
       .kind = ClaimKind::kPredicted,
       .paper = "Earlier",
       .criterion = "Its time rises from 60% to 100%, with no dip over 5 ms, and there is a peak above 0.05",
       .measured = "ms at " + s.text("peak time", 0, levels),
       .holds = rises(s["peak time"], 5) && attention.back() > 0.05,
       .cause = "A small, flat peak has no sharp time.",
       .note = "With the paper's three frames."}};
  for (const auto& [name, title] : {std::pair("ground", "Fig. 7: V1 on the ground"),
                                    {"figure", "Fig. 7: distractor − ground"},
                                    {"attention", "Fig. 7: target − distractor"}}) {
    std::vector<std::string> names;
    for (const double level : kTraced) names.push_back(at_level(name, level));
    found.plots.push_back(trace_plot(title, "V1 activity", s, names, labels(kTraced, "", "coherence ")));
  }
  return found;
}

void add_races(Lab& lab, double level, int frames, const std::vector<Bars::Race>& races) {
  Values times, forced;
  for (const Bars::Race& race : races) {
    if (!std::isnan(race.time)) times.push_back(race.time);
    if (!std::isnan(race.time) && race.is_forced) forced.push_back(race.time);
  }
  lab.add(key("correct", frames), percent_correct(races) / 100);
  lab.add(key("time", frames), mean(times));
  lab.add(key("forced", frames),
          100.0 * static_cast<double>(forced.size()) / static_cast<double>(races.size()));
  if (level == 0.7 || level == 1)
    lab.add(key(at_level("times", level), frames), histogram(times, kEarliest, kLatest, kTimeBins));
  if (level == kLevels[0] && frames == 3) lab.add("forced time", mean(forced));
}

void measure_choices(Lab& lab) {
  const bool is_whole = lab.is_full_run();
  Bars bars(lab, {.displays = is_whole ? 10 : lab.count(6, 2), .races = is_whole ? 1 : 32});
  int batch = 0;
  for (const int frames : {3, 6}) {
    for (const double level : kLevels) {
      std::vector<Bars::Race> races;
      for (int i = 0; i < (is_whole ? 10 : 1); ++i) {
        bars.play({.coherence = level, .frames = frames, .batch = batch++});
        std::ranges::copy(bars.races(), std::back_inserter(races));
      }
      add_races(lab, level, frames, races);
    }
  }
}

/// With the paper's guess rate of a half, and no lapses.
Fit weibull(const Sample& s, int frames) {
  constexpr int kTrials = 500;
  std::vector<Tally> data;
  for (std::size_t i = 0; i < kLevels.size(); ++i)
    data.push_back({kLevels[i], std::llround(kTrials * s.at(key("correct", frames), i)), kTrials});
  return fit(data, {.lapse = 0, .resamples = 0});
}

std::vector<io::Plot> plots_of(const Sample& s, const std::array<Fit, 2>& curves) {
  io::Plot choices{"Fig. 8: choices", "coherence", "share correct"},
      times{"Fig. 8: mean times", "coherence", "ms"};
  io::Plot spread{"Fig. 8: distributions of times", "ms", "share of the trials"};
  for (const int frames : {3, 6}) {
    const int colour = frames / 3 - 1;
    io::Series curve{"", bin_middles(0.25, 1, 75), {}, io::Series::kLine, colour};
    for (const double level : curve.x) curve.y.push_back(curves.at(colour).at(level));
    choices.series.push_back(
        s.shares(fmt::format("{} frames", frames), key("correct", frames), kLevels, io::Series::kDots));
    choices.series.back().colour = colour;
    choices.series.push_back(curve);
    times.series.push_back(s.series(fmt::format("{} frames", frames), key("time", frames), kLevels));
    for (const double level : {0.7, 1.0}) {
      spread.series.push_back(s.series(key(fmt::format("{:g}%", 100 * level), frames),
                                       key(at_level("times", level), frames),
                                       bin_middles(kEarliest, kLatest, kTimeBins), io::Series::kLine));
    }
  }
  choices.series.push_back({"printed 75% points", {0.7, 0.8}, {0.75, 0.75}, io::Series::kDots, 6});
  times.series.push_back({"printed, when forced", {0.25, 0.25}, {1100, 1200}, io::Series::kLineAndDots, 6});
  return {choices, times, spread};
}

Findings judge_choices(const Sample& s) {
  const std::array curves{weibull(s, 3), weibull(s, 6)};
  const double short_point = 100 * curves[0]["threshold75"].value,
               long_point = 100 * curves[1]["threshold75"].value;
  constexpr std::size_t kSeventy = 4, kFull = 7;
  const auto is_slower = [&](int frames) {
    return s.at(key("time", frames), kSeventy) >= s.at(key("time", frames), kFull) + 20;
  };
  const auto times = [&](int frames) {
    return fmt::format("{} frames, at 70%: {} ms; at 100%: {} ms, with {}% forced", frames,
                       s.text(key("time", frames), 0, kSeventy), s.text(key("time", frames), 0, kFull),
                       spell(s.at(key("forced", frames), kFull), 0));
  };
  Findings found{.plots = plots_of(s, curves)};
  found.claims = {
      {.name = "75% of the choices are correct at 80% coherence with three frames, and at 70% with six",
       .kind = ClaimKind::kCalibrated,
       .paper = "About 80% and 70%",
       .criterion = "Both points of a Weibull without lapses are within 5 points",
       .measured = fmt::format("Three frames: {}%; six: {}%", spell(short_point, 0), spell(long_point, 0)),
       .holds = std::abs(short_point - 80) <= 5 && std::abs(long_point - 70) <= 5,
       .cause = "The curves depend on how the noise dots move, and on where LIP reads.",
       .note = "Our noise dots take one of the other three directions, where the paper's take any. That and "
               "LIP's probes were chosen on these points."},
      {.name = "Lower coherence slows the choice",
       .kind = ClaimKind::kPredicted,
       .paper = "It takes longer",
       .criterion = "The mean time is at least 20 ms longer at 70% than at 100%, for both lengths",
       .measured = times(3) + ". " + times(6),
       .holds = is_slower(3) && is_slower(6),
       .cause = "Most choices are forced at the deadline, whatever the coherence."},
      {.name = "A forced choice comes after 1.1 to 1.2 s",
       .kind = ClaimKind::kPredicted,
       .paper = "About 1.1 to 1.2 s",
       .criterion = "Their mean time at 25% coherence lies in that range",
       .measured = s.text("forced time", 0) + " ms",
       .holds = s.at("forced time") >= 1100 && s.at("forced time") <= 1200,
       .cause = "The drive that is common to both LIP cells, with our resting levels in it, has already "
                "raised them at the deadline."}};
  return found;
}

}  // namespace

Study coherence_study() {
  return {.name = "coherence",
          .title = "Fig. 7: coherence",
          .method = "A seed has 10 displays at each coherence (quick: 2), with the cortex of fast.",
          .measure = measure_coherences,
          .judge = judge_coherences};
}

Study choices_study() {
  return {.name = "choices",
          .title = "Fig. 8: choices",
          .method =
              "A seed has 100 independent trials at each point, so there are 500, as in the paper. The other "
              "readings have 6 displays with 32 races each, "
              "and the quick form 2. The cortex runs as in the preset fast.",
          .measure = measure_choices,
          .judge = judge_choices};
}

}  // namespace bipole::papers::figure_ground
