// The random-dot studies of Raudies, Bayerl & Neumann 2008.
#include <fmt/core.h>

#include <algorithm>

#include "experiments/papers/pictures.h"
#include "experiments/papers/transparency/directions.h"

namespace bipole::papers::transparency {
namespace {

using List = Parameters::List;

Changes for_dots() { return preset_changes("transparency", "dots"); }

const Values kStripes{8, 16, 32, 64};

void measure_stripes(Lab& lab) {
  for (const double stripe : kStripes) {
    const stimuli::Stimulus display = lab.stimulus("stripes", {{"stripe", stripe}});
    const auto model = played(lab, display, for_dots());
    const Values bins =
        by_direction(*model, [&](int, int y) { return (5 * y + 2) / static_cast<int>(stripe) % 2 == 0; });
    lab.add(labels({stripe}, " px")[0], bins);
    lab.add("ratio", bins[bin_of(180)] / bins[bin_of(0)]);
    if (stripe != kStripes.front() && stripe != kStripes.back()) continue;
    const std::string row = fmt::format("Stripes of {} px", stripe);
    show_image(lab, row, "A frame", display.frame(0));
    show_directions(lab, row, *model, {0, 180});
  }
}

Findings judge_stripes(const Sample& s) {
  const Values ratios = s["ratio"];
  return {
      .claims =
          {{.name = "Wider stripes gradually turn two motions into one",
            .kind = ClaimKind::kPredicted,
            .paper = "Two peaks at 8 px, and more nearly one with each wider stripe",
            .criterion = "Opposite over own direction falls at each step, from above 0.7 to below 0.3",
            .measured = "That ratio at " + s.text("ratio", 2, labels(kStripes, " px")),
            .holds = ratios.front() > 0.7 && ratios.back() < 0.3 && falls(ratios),
            .cause =
                "Feedback lifts false matches in the opposite direction, unless something inhibits them."}},
      .plots = {direction_plot("MT within the rightward stripes", s, labels(kStripes, " px"))}};
}

const Values kShown{-90, 0, 180};

void measure_attention(Lab& lab) {
  const stimuli::Stimulus display = lab.stimulus("overlaid-dots", {{"frames", 7}});
  const auto run = [&](const std::string& name, const Changes& changes) {
    const auto model = played(lab, display, for_dots() + Changes{{"attention_to", 5}} + changes);
    const Values bins = by_direction(*model);
    lab.add(name, bins);
    double on_peaks = 0;
    for (const double direction : kShown) on_peaks += bins[bin_of(direction)];
    lab.add("share", on_peaks / (kBins * mean(bins)));
    if (!changes.empty()) return;
    show_image(lab, "Three layers, without attention", "A frame", display.frame(0));
    show_directions(lab, "Three layers, without attention", *model, {0, 180, -90, 90});
  };
  run("no attention", {});
  run("no feedback", {{"feedback", false}});
  run("attend left", {{"attend", List{-3, 0}}});
  run("attend up", {{"attend", List{0, -3}}});
  std::map<std::string, Values>& values = lab.measures.values;
  lab.add("rise", 100 * (values["attend left"][bin_of(180)] / values["no attention"][bin_of(180)] - 1));
  double change = 0;
  for (int bin = 0; bin < kBins; ++bin)
    change = std::max(change, std::abs(values["attend up"][bin] - values["no attention"][bin]));
  lab.add("change", 100 * change / largest(values["no attention"]));
}

Findings judge_attention(const Sample& s) {
  return {
      .claims =
          {{.name = "Three overlaid motions give three peaks",
            .kind = ClaimKind::kPredicted,
            .paper = "Each motion is represented",
            .criterion = "Peaks above 30% of the largest lie at -90°, 0° and 180°, and nowhere else",
            .measured = "Peaks at " + spell_peaks(s["no attention"]),
            .holds = has_peaks(s["no attention"], kShown),
            .cause = "Feedback lifts false matches, unless something inhibits them."},
           {.name = "Attention in the fifth cycle enhances a motion that is present",
            .kind = ClaimKind::kPredicted,
            .paper = "Enhanced in the sixth cycle",
            .criterion = "Its activity is at least 10% higher",
            .measured = "Rise in percent: " + s.text("rise", 0),
            .holds = s.at("rise") >= 10,
            .cause = "One cycle later, the competition has undone most of it."},
           {.name = "Attention to an absent motion changes nothing",
            .kind = ClaimKind::kControl,
            .paper = "No influence",
            .criterion = "No direction changes by 5% of the largest peak",
            .measured = "Largest change in percent: " + s.text("change", 1),
            .holds = s.at("change") < 5,
            .cause = "False matches give attention something to multiply.",
            .note =
                "The paper's own control. It can hardly fail, since attention multiplies almost nothing."},
           {.name = "Feedback sharpens the peaks",
            .kind = ClaimKind::kControl,
            .paper = "It shows no run without feedback",
            .criterion = "A larger share of MT's activity lies at the three directions",
            .measured = "That share " + s.text("share", 2, {"with feedback", "without"}),
            .holds = s.at("share", 0) > s.at("share", 1),
            .cause = "Feedback also lifts the neighbouring directions, through the blur over velocity."}},
      .plots = {direction_plot("Attention to a present motion", s, {"no attention", "attend left"}),
                direction_plot("The two controls", s, {"attend up", "no feedback"})}};
}

const Values kAngles{22.5, 45, 67.5, 90, 180}, kSpeeds{1.5, 3, 6};

void measure_two_layers(Lab& lab) {
  for (const double speed : kSpeeds) {
    const std::string name = labels({speed}, " px/frame")[0];
    for (const double angle : kAngles) {
      const Changes layers{{"width", 128}, {"height", 128}, {"directions", List{0, angle}}, {"speed", speed}};
      const Values bins = by_direction(*played(lab, lab.stimulus("overlaid-dots", layers), for_dots()));
      const double height = (bins[bin_of(0)] + bins[bin_of(angle)]) / 2;
      lab.add("height " + name, height);
      lab.add("trough " + name, bins[bin_of(angle / 2)] / height);
      if (speed == 3) lab.add(labels({angle}, "° apart")[0], bins);
    }
    lab.add("trough", mean(part(lab.measures.values["trough " + name], 1, 4)));
    lab.add("height", mean(lab.measures.values["height " + name]));
  }
}

Findings judge_two_layers(const Sample& s) {
  const std::vector<std::string> speeds = labels(kSpeeds, " px/frame"), angles = labels(kAngles, "°");
  const std::string argued = "Argued in the discussion, and not simulated there";
  const Values fused = peaks(s["22.5° apart"]);
  Findings found;
  found.claims = {
      {.name = "Two close directions fuse into their compromise",
       .kind = ClaimKind::kPredicted,
       .paper = argued,
       .criterion = "At 22.5° apart there is one peak, between the two",
       .measured = "Peaks at " + spell_peaks(s["22.5° apart"]),
       .holds = fused.size() == 1 && fused[0] > 0 && fused[0] < 22.5,
       .cause = "Feedback lifts false matches, unless something inhibits them."},
      {.name = "A wider angle separates better",
       .kind = ClaimKind::kControl,
       .paper = argued,
       .criterion =
           "Activity midway, over that at the true directions, falls with the angle, with no rise of 0.01",
       .measured = "At 3 px/frame and " + s.text("trough " + speeds[1], 2, angles),
       .holds = falls(s["trough " + speeds[1]], 0.01),
       .cause = "False matches fill the trough at wide angles."},
      {.name = "Faster motion separates better",
       .kind = ClaimKind::kAdapted,
       .paper = argued,
       .criterion = "The same ratio, averaged over 45° to 90°, falls with each step of speed",
       .measured = s.text("trough", 2, speeds),
       .holds = falls(s["trough"]),
       .cause = "The kernels are the same at every speed, so only our front end can make speed matter."},
      {.name = "Activity grows with the angle",
       .kind = ClaimKind::kPredicted,
       .paper = argued,
       .criterion = "Activity at the true directions rises over all five angles, with no dip of 0.1",
       .measured = "At 3 px/frame and " + s.text("height " + speeds[1], 2, angles),
       .holds = rises(s["height " + speeds[1]], 0.1),
       .cause =
           "At the smallest angle the two motions merge, and their activity adds up instead of competing."},
      {.name = "Activity grows with speed",
       .kind = ClaimKind::kPredicted,
       .paper = argued,
       .criterion = "Averaged over the angles, it rises with each step of speed",
       .measured = s.text("height", 2, speeds),
       .holds = rises(s["height"]),
       .cause = "The kernels are the same at every speed, and our Gabors, of one size, suit the middle speed "
                "best."}};
  io::Plot troughs{.title = "The trough between the peaks",
                   .x_label = "angle between the layers, degrees",
                   .y_label = "midway over true directions",
                   .x_ticks = {0, 45, 90, 135, 180}};
  io::Plot heights{
      .title = "The peaks", .x_label = troughs.x_label, .y_label = "MT activity", .x_ticks = troughs.x_ticks};
  for (const std::string& speed : speeds) {
    troughs.series.push_back(s.series(speed, "trough " + speed, kAngles));
    heights.series.push_back(s.series(speed, "height " + speed, kAngles));
  }
  found.plots = {direction_plot("Two layers at 3 px/frame", s, labels({22.5, 90}, "° apart")), troughs,
                 heights};
  return found;
}

}  // namespace

std::vector<Study> dot_studies() {
  return {{.name = "stripes",
           .title = "Fig. 2: stripes of opposite motion",
           .method = "Soft dots, with the preset dots, after five cycles.",
           .measure = measure_stripes,
           .judge = judge_stripes},
          {.name = "attention",
           .title = "Fig. 3: attention among three layers",
           .method = "Attention acts in the fifth cycle only, and MT is read in the sixth.",
           .measure = measure_attention,
           .judge = judge_attention},
          {.name = "two layers",
           .title = "Two layers, by angle and speed",
           .method = "Two layers of soft dots on 128 × 128 px.",
           .measure = measure_two_layers,
           .judge = judge_two_layers}};
}

}  // namespace bipole::papers::transparency
