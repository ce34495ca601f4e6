// Raudies & Neumann 2010: the three episodes, and what they depend on.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "experiments/papers/figure_ground/bars.h"
#include "experiments/papers/pictures.h"
#include "io/tables/table_columns.h"

namespace bipole::papers::figure_ground {
namespace {

using List = Parameters::List;

/// A peak of target minus distractor below this is no attention episode.
constexpr double kLeastEpisode = 0.05;
const std::vector<std::string> kEpisodes{"onset", "figure", "attention"};

void add_latencies(Lab& lab, const std::string& name, const Episodes& e) {
  lab.add(name, {e.latency(e.onset()), e.latency(e.figure()), e.latency(e.attention())});
}

/// An area has one scale at all three times, so that its rise can be seen.
void show_areas(Lab& lab, Bars& bars) {
  const std::vector<std::string> areas{"V1", "MT", "MST", "V2", "V4"};
  std::map<int, std::map<std::string, Array>> maps_by_step;
  std::map<std::string, float> tops;
  for (const int step : {100, 150, 350}) {
    bars.run_to(step);
    for (const std::string& area : areas) {
      const Array map = summed(bars.area(io::lower_case(area)));
      tops[area] = std::max(tops[area], std::ranges::max(map.values));
      maps_by_step[step].emplace(area, map);
    }
  }
  for (const auto& [step, maps] : maps_by_step) {
    const std::string row = fmt::format("Fig. 5: at {:.0f} ms", step * bars.clock().dt);
    for (const std::string& area : areas) show_activity(lab, row, area, maps.at(area), tops.at(area));
  }
}

void measure_episodes(Lab& lab) {
  Bars bars(lab, {.displays = lab.count(4, 2), .is_exact = true});
  bars.start({});
  show_image(lab, "The display", "A frame", bars.first_frame());
  show_image(lab, "The display", "Where the bars are; the target is white", bars.regions());
  if (lab.draws()) show_areas(lab, bars);
  const Episodes e = bars.finish();
  for (const auto& [name, trace] : {std::pair("target", e.target),
                                    {"distractor", e.distractor},
                                    {"ground", e.background},
                                    {"distractor − ground", e.figure()},
                                    {"target − distractor", e.attention()}}) {
    add_trace(lab, name, e, trace);
    lab.add(std::string("peak ") + name, largest(trace));
  }
  add_latencies(lab, "latency", e);
}

Findings judge_episodes(const Sample& s) {
  const Values latency = s["latency"], monkeys{48, 57, 137};
  const bool has_episode = s.at("peak target − distractor") > kLeastEpisode;
  const std::string measured = "Latency in ms, " + s.text("latency", 0, kEpisodes) +
                               ". Attention peak: " + s.text("peak target − distractor", 2);
  const std::string cause =
      "Feedback only multiplies, and without resting levels V1 has decayed before attention arrives.";
  io::Plot differences = trace_plot("Fig. 4: the two differences", "V1 activity", s,
                                    {"distractor − ground", "target − distractor"});
  differences.series.push_back({"the monkeys' latencies", monkeys, Values(3, 0), io::Series::kDots, 6});
  return {
      .claims = {{.name = "V1 signals motion, then the figure, then the attended bar",
                  .kind = ClaimKind::kCalibrated,
                  .paper = "Three episodes in this order",
                  .criterion =
                      "Each latency is at least 5 ms after the last, and the attention peak is above 0.05",
                  .measured = measured,
                  .holds = rises(latency, -5) && has_episode,
                  .cause = cause,
                  .note = "The order was not fitted, but the third episode exists only with our additions."},
                 {.name = "Their latencies are the monkeys'",
                  .kind = ClaimKind::kCalibrated,
                  .paper = "48, 57 and 137 ms in Roelfsema et al. 2007, which it models",
                  .criterion = "Each is within 25%, and the attention peak is above 0.05",
                  .measured = measured,
                  .holds = has_episode && std::ranges::equal(latency, monkeys,
                                                             [](double ours, double theirs) {
                                                               return near(ours, theirs, 0.25);
                                                             }),
                  .cause = cause,
                  .note = "Both clocks were fitted, to the times of Fig. 5. A latency is the rise through a "
                          "third of the peak, which is our rule."},
                 {.name = "The onset peak is lower on the ground than on a bar",
                  .kind = ClaimKind::kPredicted,
                  .paper = "Fig. 4",
                  .criterion = "At least 2% lower",
                  .measured = fmt::format("Peak on the ground: {}; on the distractor: {}",
                                          s.text("peak ground", 2), s.text("peak distractor", 2)),
                  .holds = s.at("peak ground") <= 0.98 * s.at("peak distractor"),
                  .cause = "V1 peaks before MT's feedback has told the bars from the ground."}},
      .plots = {
          trace_plot("Fig. 4: V1 at the three probes", "V1 activity", s, {"target", "distractor", "ground"}),
          differences}};
}

void measure_literal(Lab& lab) {
  for (const auto& [name, changes] :
       {std::pair<const char*, Changes>("with attention", {}), {"without", {{"attention", 0.0}}}}) {
    const Episodes e =
        Bars(lab, {.changes = preset_changes("figure-ground", "literal") + changes, .is_exact = true})
            .play({});
    add_trace(lab, name, e, e.attention());
    lab.add("peak", largest(e.attention()));
  }
}

Findings judge_literal(const Sample& s) {
  return {.claims = {{.name = "The equations, as printed, give V1 an attention effect",
                      .kind = ClaimKind::kPredicted,
                      .paper = "The target's late enhancement is its main result",
                      .criterion = "Attention raises the peak of target minus distractor by 0.05, a quarter "
                                   "of what the repaired model gives",
                      .measured = "Peak " + s.text("peak", 3, {"with attention", "without"}),
                      .holds = s.at("peak", 0) - s.at("peak", 1) > kLeastEpisode,
                      .cause = "Feedback only multiplies. With one clock and no resting level, activity has "
                               "decayed before attention can spread.",
                      .note = "This row always runs the preset literal."}},
          .plots = {trace_plot("Target − distractor", "V1 activity", s, {"with attention", "without"})}};
}

const Values kRadii{13, 18, 22, 27};

void measure_sizes(Lab& lab) {
  for (const std::string name : {"standard", "long", "wide"}) {
    Bars bars(lab, {.changes = preset_changes("figure-ground", name),
                    .displays = name == "wide" ? 2 : lab.count(4, 2),
                    .races = 32,
                    .is_exact = lab.is_full_run()});
    const Episodes e = bars.play({});
    add_trace(lab, "figure " + name, e, e.figure());
    add_trace(lab, "attention " + name, e, e.attention());
    add_latencies(lab, "latency " + name, e);
    lab.add(name, {largest(e.attention()), smallest(e.attention()), largest(e.figure()),
                   percent_correct(bars.races())});
    show_image(lab, "The three layouts", name, bars.regions());
  }
  const Changes left_in_place =
      preset_changes("figure-ground", "wide") + Changes{{"probed_bar", List{64, 13}}};
  const Episodes unmoved = Bars(lab, {.changes = left_in_place}).play({});
  lab.add("unmoved", {largest(unmoved.attention()), smallest(unmoved.attention())});
  lab.add("delay", lab.measures.values["latency long"][2] - lab.measures.values["latency standard"][2]);
  for (const double radius : kRadii) {
    const Episodes e =
        Bars(lab, {.changes = preset_changes("figure-ground", "wide") + Changes{{"radius", radius}}})
            .play({});
    // The mean from 150 to 300 ms.
    lab.add("by width", mean(part(e.attention(), e.time.size() / 4, e.time.size() / 2)));
  }
}

Findings judge_sizes(const Sample& s) {
  enum { kHighest, kLowest, kFigure, kCorrect };
  const Values standard = s["latency standard"], longer = s["latency long"], wide = s["wide"];
  Values widths = kRadii;
  for (double& width : widths) width *= 2;
  const std::vector<std::string> layouts{"standard", "long", "wide"};
  const auto traces = [&](const char* title, const std::string& name) {
    return trace_plot(title, "V1 activity", s, {name + " standard", name + " long", name + " wide"}, layouts);
  };
  return {
      .claims = {{.name = "A longer figure delays the attention episode",
                  .kind = ClaimKind::kCalibrated,
                  .paper = "By 130 ms",
                  .criterion = "By at least 50 ms, with a peak above 0.05",
                  .measured =
                      fmt::format("By {} ms; peak {}", s.text("delay", 0), s.text("long", 2, kHighest)),
                  .holds = s.at("delay") >= 50 && s.at("long", kHighest) > kLeastEpisode,
                  .cause = "Activity has decayed before attention reaches the probe.",
                  .note = "V4's grid, attention's width and V1's resting level were chosen on this. The "
                          "delay's size depends on the rule for a latency."},
                 {.name = "It leaves the two early episodes as they are",
                  .kind = ClaimKind::kControl,
                  .paper = "The same time courses",
                  .criterion = "Their latencies change by under 15%",
                  .measured = "Long, in ms, " + s.text("latency long", 0, {"onset", "figure"}) +
                              ". Standard, " + s.text("latency standard", 0, {"onset", "figure"}),
                  .holds = near(longer[0], standard[0], 0.15) && near(longer[1], standard[1], 0.15),
                  .cause = "The long figure has larger bipoles, and its middle is further from its ends."},
                 {.name = "A wider figure abolishes the attention episode",
                  .kind = ClaimKind::kCalibrated,
                  .paper = "Target below distractor, and distractor above ground",
                  .criterion = "Target minus distractor stays under 0.05 and goes below -0.05, and the "
                               "figure peak is over half the standard one",
                  .measured = fmt::format(
                      "It ranges from {} to {}; figure peak {}. LIP picks the target in {}% of the races",
                      s.text("wide", 2, kLowest), s.text("wide", 2, kHighest), s.text("wide", 2, kFigure),
                      s.text("wide", 0, kCorrect)),
                  .holds = wide[kHighest] < kLeastEpisode && wide[kLowest] < -kLeastEpisode &&
                           wide[kFigure] > s.at("standard", kFigure) / 2,
                  .cause = "The short distractor no longer gets more contrast than the target.",
                  .note = "Weak evidence: it fails with the long figure's larger bipoles, which a footnote "
                          "suggests for this display too."},
                 {.name = "It does so at the standard figure's probes too",
                  .kind = ClaimKind::kPredicted,
                  .paper = "The caption of Fig. 6 leaves the probes where they were",
                  .criterion = "Target minus distractor stays under 0.05 and goes below -0.05",
                  .measured = fmt::format("It ranges from {} to {}", s.text("unmoved", 2, kLowest),
                                          s.text("unmoved", 2, kHighest)),
                  .holds =
                      s.at("unmoved", kHighest) < kLeastEpisode && s.at("unmoved", kLowest) < -kLeastEpisode,
                  .cause = "In our display those places are not in the middles of the wide bars, where the "
                           "caption of Fig. 3 puts the probes.",
                  .note = "The claim above has the probes in the middles."},
                 {.name = "The effect of width is gradual",
                  .kind = ClaimKind::kAdapted,
                  .paper = "Predicted, and not simulated there",
                  .criterion =
                      "Target minus distractor, from 150 to 300 ms, falls with each of three steps in width",
                  .measured = s.text("by width", 2, labels(widths, " px")),
                  .holds = falls(s["by width"]),
                  .cause = "Width also shortens the distractor and moves its probe, which acts in the other "
                           "direction at first."}},
      .plots = {traces("Fig. 6: distractor − ground", "figure"),
                traces("Fig. 6: target − distractor", "attention"),
                {"Bars of the wide figure's length",
                 "width, px",
                 "target − distractor",
                 {s.series("", "by width", widths)}}}};
}

const std::vector<std::string> kPlaces{"0", "1/4", "1/2", "3/4"};

/// What attention adds to V1 at four places along the left bar, over time.
void measure_spread(Lab& lab, const std::string& name, Bars::Display display) {
  Bars attended(lab, {}), unattended(lab, {.changes = {{"attention", 0.0}}});
  const Parameters& p = attended.parameters();
  std::array<Values, 4> gains;
  Values times;
  for (Bars* bars : {&attended, &unattended}) bars->start({.display = display});
  for (int step = 96; step < std::min(1200, p.integer("steps")); step += 8) {
    attended.run_to(step);
    unattended.run_to(step);
    Array added = attended.area("v1");
    std::ranges::transform(added.values, unattended.area("v1").values, added.values.begin(), std::minus());
    const int side = added.shape[0];
    for (int place = 0; place < 4; ++place) {
      const auto cell = static_cast<std::size_t>(
          side * (0.5 - place / 4.0 * p.real("length") / std::sqrt(2) / p.integer("size")));
      gains[place].push_back(added.values[cell * (side + 1)]);
    }
    times.push_back(step * attended.clock().dt);
    if (name == "joined" && step % 160 == 0 && step <= 800)
      show_activity(lab, "What attention adds to V1", fmt::format("{:.0f} ms", times.back()), added);
  }
  for (int place = 0; place < 4; ++place) {
    const double peak = largest(gains[place]);
    const auto half =
        std::ranges::find_if(gains[place], [&](double gain) { return gain >= std::min(peak, peak / 2); });
    lab.add(name, times[half - gains[place].begin()]);
    lab.add(name + " peak", peak);
    lab.add(name + " " + kPlaces[place], gains[place]);
  }
  lab.measures.values["time"] = times;
}

void measure_travel(Lab& lab) {
  measure_spread(lab, "joined", Bars::Display::kAsItIs);
  measure_spread(lab, "detached", Bars::Display::kMirrored);
}

Findings judge_travel(const Sample& s) {
  const auto plot = [&](const char* title, const std::string& name) {
    std::vector<std::string> names;
    for (const std::string& place : kPlaces) names.push_back(name + " " + place);
    return trace_plot(title, "what attention adds", s, names,
                      {"at fixation", "1/4 along", "1/2 along", "3/4 along"});
  };
  return {.claims = {{.name = "Attention travels along the target",
                      .kind = ClaimKind::kCalibrated,
                      .paper = "A travelling signal builds a shroud",
                      .criterion = "Its effect reaches half its peak at least 5 ms later at each quarter of "
                                   "the length, and that peak is above 0.05 halfway",
                      .measured = "ms at " + s.text("joined", 0, kPlaces) +
                                  ". Peak halfway: " + s.text("joined peak", 2, 2),
                      .holds = rises(s["joined"], -5) && s.at("joined peak", 2) > kLeastEpisode,
                      .cause = "Attention's own spot is wide, so it reaches the nearer places at once."},
                     {.name = "It does not reach a bar that is detached from fixation",
                      .kind = ClaimKind::kControl,
                      .paper = "Not tested there",
                      .criterion = "Three quarters along, its peak is under half of that on the joined bar",
                      .measured = fmt::format("Peak, detached: {}; joined: {}", s.text("detached peak", 3, 3),
                                              s.text("joined peak", 3, 3)),
                      .holds = s.at("detached peak", 3) < s.at("joined peak", 3) / 2,
                      .cause = "V4's cells are large enough to bridge the gap."}},
          .plots = {plot("On the target", "joined"), plot("With the bars swapped", "detached")}};
}

void measure_band_pass(Lab& lab) {
  for (const auto& [name, changes] : {std::pair<std::string, Changes>("without", {}),
                                      {"with", preset_changes("figure-ground", "band-pass")}}) {
    Bars bars(lab, {.changes = changes, .races = 32});
    const Episodes e = bars.play({});
    add_trace(lab, name, e, e.attention());
    lab.add("peaks " + name, {largest(e.figure()), largest(e.attention())});
    bars.play({.coherence = 0.9});
    lab.add("correct", percent_correct(bars.races()));
  }
}

Findings judge_band_pass(const Sample& s) {
  const std::vector<std::string> peaks{"figure", "attention"};
  return {.claims = {{.name = "The episodes survive the band-pass stage",
                      .kind = ClaimKind::kAdapted,
                      .paper = "A centre-surround filter precedes the detectors; it gives no widths",
                      .criterion = "Both peaks are over half of what they are without it",
                      .measured =
                          fmt::format("Peaks with it, {}; without, {}. Percent correct at coherence 0.9, {}",
                                      s.text("peaks with", 2, peaks), s.text("peaks without", 2, peaks),
                                      s.text("correct", 0, {"without", "with"})),
                      .holds = s.at("peaks with", 0) > s.at("peaks without", 0) / 2 &&
                               s.at("peaks with", 1) > s.at("peaks without", 1) / 2,
                      .cause = "The detectors ask for equal values, and the filter mixes neighbours that "
                               "move differently."}},
          .plots = {trace_plot("Target − distractor", "V1 activity", s, {"with", "without"})}};
}

const std::vector<std::string> kCuts{"none", "MT→V1", "V2→V1", "MST→MT", "V2→MT", "V4→V2", "spread"};

void measure_controls(Lab& lab) {
  const auto run = [&](const std::string& name, const Changes& changes, const Bars::Condition& condition) {
    Bars bars(lab, {.changes = changes, .displays = lab.count(4, 2), .races = 32});
    const Episodes e = bars.play(condition);
    add_trace(lab, name + " trace", e, e.attention());
    lab.add(name, {largest(e.attention()), smallest(e.attention()), largest(e.figure()),
                   percent_correct(bars.races())});
  };
  const Changes unattended{{"attention", 0.0}};
  run("standard", {}, {});
  run("no attention", unattended, {});
  run("no attention, 6 frames", unattended, {.frames = 6});
  run("on the distractor", {{"attention_offset", List{34.5, -34.5}}}, {});
  run("bars swapped", {}, {.display = Bars::Display::kMirrored});
  run("still ground", {}, {.display = Bars::Display::kOnStillGround});
  std::vector<Changes> cuts{{}};
  for (const char* link :
       {"link.mt_to_v1", "link.v2_to_v1", "link.mst_to_mt", "link.v2_to_mt", "link.v4_to_v2"})
    cuts.push_back({{link, 0.0}});
  cuts.push_back({{"v1.surround", List{0, 0.5}}, {"mt.surround", List{0, 0.5}}});
  for (const Changes& cut : cuts) lab.add("cuts", largest(Bars(lab, {.changes = cut}).play({}).attention()));
}

Findings judge_controls(const Sample& s) {
  enum { kHighest, kLowest, kFigure, kCorrect };
  const double standard = s.at("standard", kHighest);
  const auto control = [&](const std::string& name, const std::string& criterion, const std::string& run,
                           bool holds, const std::string& cause) {
    return Claim{
        .name = name,
        .kind = ClaimKind::kControl,
        .paper = "Not tested there",
        .criterion = criterion,
        .measured = fmt::format(
            "Target minus distractor from {} to {} (standard: up to {}); figure peak {}; {}% correct",
            s.text(run, 2, kLowest), s.text(run, 2, kHighest), spell(standard, 2), s.text(run, 2, kFigure),
            s.text(run, 0, kCorrect)),
        .holds = holds,
        .cause = cause};
  };
  const std::string larger = "The target is the larger bar, and has an edge of its own.";
  Findings found;
  found.claims = {
      control("Without attention there is no attention episode",
              "Its peak is under a third of the standard one", "no attention",
              s.at("no attention", kHighest) < standard / 3, larger),
      control("Without attention, choices are near chance with six frames too", "Under 65% are correct",
              "no attention, 6 frames", s.at("no attention, 6 frames", kCorrect) < 65, larger),
      control("Attention on the distractor reverses the episode",
              "It goes below -0.05, and under a quarter of the choices are correct", "on the distractor",
              s.at("on the distractor", kLowest) < -kLeastEpisode && s.at("on the distractor", kCorrect) < 25,
              "There is too little activity for attention to multiply."),
      control("With the bars swapped, the probed one is not enhanced",
              "Its peak is under a third of the standard one", "bars swapped",
              s.at("bars swapped", kHighest) < standard / 3,
              "Its probe lies nearer to the attention spot than the other's."),
      control("A still ground gives the figure episode too", "Its peak is over half the standard one",
              "still ground", s.at("still ground", kFigure) > s.at("standard", kFigure) / 2,
              "MT's contrast cells need opposite motion."),
      {.name = "The interneurons' spread carries attention along the bar",
       .kind = ClaimKind::kPredicted,
       .paper = "It credits the diffusion to Eqs. 8a and 8b",
       .criterion = "Without their spread over space in V1 and MT, the attention peak falls by a third",
       .measured = "Peak, by what is cut, " + s.text("cuts", 2, kCuts),
       .holds = s["cuts"].back() < s.at("cuts") * 2 / 3 && s.at("cuts") > kLeastEpisode,
       .cause = "In our reading the feedback links and the bipoles carry it."}};
  const std::vector<std::string> runs{"standard", "no attention", "on the distractor", "bars swapped"};
  found.plots = {
      trace_plot("Target − distractor", "V1 activity", s,
                 {runs[0] + " trace", runs[1] + " trace", runs[2] + " trace", runs[3] + " trace"}, runs),
      {"The attention peak, with one link cut",
       "source·target, or the interneurons' spread",
       "peak",
       {s.series("", "cuts", counting(kCuts.size()), io::Series::kDots)},
       {"none", "MT·V1", "V2·V1", "MST·MT", "V2·MT", "V4·V2", "spread"}}};
  return found;
}

}  // namespace

Paper paper() {
  return {
      .model = "figure-ground",
      .citation = "Raudies & Neumann 2010, Neural Networks 23:160",
      .repairs = {"Added and fitted: resting levels in all five areas, and a second, slower clock for the "
                  "motion buffer. Without them there is no attention effect.",
                  "Fitted: the time unit, the grids of V2 and V4, the width of attention, and larger bipoles "
                  "for the long figure alone.",
                  "Changed: the sign of the retina's gate, how noise dots move, and where LIP reads."},
      .literal =
          "has no resting levels, one clock, and the printed sign of the gate. What the paper does not give "
          "keeps our values.",
      .studies = {{.name = "literal",
                   .title = "The printed equations",
                   .method = "The standard figure, on 2 displays a seed.",
                   .measure = measure_literal,
                   .judge = judge_literal,
                   .is_for_all = false},
                  {.name = "episodes",
                   .title = "Figs. 4 and 5: three episodes",
                   .method = "A seed has 4 displays (quick: 2, with the cortex of the preset fast). Maps are "
                             "their mean, summed over channels.",
                   .measure = measure_episodes,
                   .judge = judge_episodes},
                  {.name = "sizes",
                   .title = "Fig. 6: the figure's length and width",
                   .method = "The presets standard, long and wide. The steps of width, the other readings "
                             "and the quick form use the cortex of fast.",
                   .measure = measure_sizes,
                   .judge = judge_sizes},
                  {.name = "travel",
                   .title = "The spread of attention",
                   .method =
                       "V1 with attention minus V1 without, on the same displays, with the cortex of fast.",
                   .measure = measure_travel,
                   .judge = judge_travel},
                  {.name = "band-pass",
                   .title = "The band-pass stage",
                   .method = "Each pixel less a surround of σ = 2 px, with the cortex of fast.",
                   .measure = measure_band_pass,
                   .judge = judge_band_pass,
                   .is_for_all = false},
                  coherence_study(),
                  choices_study(),
                  {.name = "controls",
                   .title = "Controls",
                   .method = "With the cortex of fast, and 32 races on each display.",
                   .measure = measure_controls,
                   .judge = judge_controls}},
      .variants = {{.name = "levelled",
                    .about =
                        "The drive that is common to both of LIP's pools is subtracted, as the caption of "
                        "Table A.5 suggests.",
                    .chosen_on = "A forced choice comes after 1.1 to 1.2 s",
                    .changes = preset_changes("figure-ground", "levelled"),
                    .only_in = "choices"}},
      .not_run = {
          "The monkeys' traces beside Fig. 4. They are not public, so only their latencies are drawn."}};
}

}  // namespace bipole::papers::figure_ground
