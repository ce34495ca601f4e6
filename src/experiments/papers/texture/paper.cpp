// Thielscher & Neumann 2007: Figs. 3, 4, 8 and 9.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "experiments/papers/texture/sweeps.h"
#include "experiments/stimuli/random.h"
#include "io/media/frames.h"

namespace bipole::papers::texture {
namespace {

/// The paper does not give the X's size, so each seed has another.
stimuli::Stimulus grating(const Lab& lab) {
  return lab.stimulus("grating", {{"length", lab.by_repetition<double>({120, 80, 160, 100, 140})}});
}

stimuli::Stimulus pair(const Lab& lab, int index) {
  return lab.stimulus("texture-pair", {{"pair", std::string(1, "abcd"[index])}, {"jitter", 0.5}});
}

void add_maxima(Lab& lab, const Both& both) {
  for (const Sweep& sweep : both) lab.add("maxima", sweep.maxima);
}

io::Plot maxima_plot(const Sample& s, const Values& printed) {
  const double top = largest(printed);
  constexpr int kGrey = 7;
  return {"The largest activities",
          "printed",
          "measured",
          {s.series("", "maxima", printed, io::Series::kDots),
           {"within 20%", {top, 0, top}, {1.2 * top, 0, 0.8 * top}, io::Series::kLine, kGrey}}};
}

int count_near(const Values& measured, const Values& printed) {
  int count = 0;
  for (std::size_t i = 0; i < printed.size(); ++i) count += near(measured[i], printed[i], 0.2) ? 1 : 0;
  return count;
}

std::string maxima_text(const Sample& s) {
  return "Feedforward " + s.text("maxima", 3, kAreas) + ". Recurrent " + s.text("maxima", 3, kAreas, 3);
}

constexpr const char* kWeakV4 =
    "V4 is too weak with feedback. The two blurs over orientation in the forward path have no unit, and we "
    "take radians.";

void measure_bar(Lab& lab) { add_maxima(lab, Sweeps(lab)(lab.stimulus("popout"), "A bar that pops out")); }

Findings judge_bar(const Sample& s) {
  const Values printed{.048, .029, .049, .122, .105, .121};
  return {
      .claims = {{.name = "The six maxima of Fig. 3A",
                  .kind = ClaimKind::kCalibrated,
                  .paper = "V1, V2, V4: 0.048, 0.029, 0.049 feedforward, and 0.122, 0.105, 0.121 recurrent",
                  .criterion = "Each is within 20%",
                  .measured = maxima_text(s),
                  .holds = count_near(s["maxima"], printed) == 6,
                  .cause = kWeakV4,
                  .note = "The line width, the unit of orientation and the kernels' normalisation were "
                          "chosen on these numbers."}},
      .plots = {maxima_plot(s, printed)}};
}

double distance(const Array& first, const Array& second, int power) {
  double apart = 0, whole = 0;
  for (std::size_t i = 0; i < first.values.size(); ++i) {
    apart += std::pow(std::abs(first.values[i] - second.values[i]), power);
    whole += std::pow(second.values[i], power);
  }
  return 100 * std::pow(apart / whole, 1.0 / power);
}

void measure_feedback(Lab& lab) {
  Sweeps sweeps(lab), without_v4(lab, true, {{"link.v4_to_v2", 0.0}});
  const Both cross = sweeps(grating(lab), "Fig. 3B: an X on a grating");
  lab.add("X", cross[kRecurrent].inner / cross[kFeedforward].inner);

  const stimuli::Stimulus bar = lab.stimulus("popout");
  Simulation& model = sweeps.first(bar);
  std::vector<Array> course{read(model, "v4")};
  while (course.size() < 9) {
    model.iterate(1);
    course.push_back(read(model, "v4"));
  }
  for (const Array& v4 : course) lab.add("distance", distance(v4, course.back(), 2));
  Simulation& cut = without_v4.first(bar);
  cut.iterate(8);
  lab.add("V1", distance(read(model, "v1"), read(cut, "v1"), 1));
  for (const float region : {1.0F, 0.5F})
    lab.add("V2", mean_in(read(model, "v2"), bar.regions(), region) /
                      mean_in(read(cut, "v2"), bar.regions(), region));
}

Findings judge_feedback(const Sample& s) {
  return {.claims = {{.name = "Feedback strengthens the X",
                      .kind = ClaimKind::kPredicted,
                      .paper = "V4's response to it is increased",
                      .criterion = "Mean V4 on the X rises by half or more",
                      .measured = "It is multiplied by " + s.text("X", 1),
                      .holds = s.at("X") >= 1.5,
                      .cause = "A short X is suppressed by the grating.",
                      .note = "The X's size is ours, from 80 to 160 px."},
                     {.name = "The model settles in 4 to 5 sweeps",
                      .kind = ClaimKind::kCalibrated,
                      .paper = "4 to 5 sweeps",
                      .criterion = "V4 at sweep 5 is within 5% (L2) of sweep 9",
                      .measured = "Percent: " + s.text("distance", 1, 4),
                      .holds = s.at("distance", 4) <= 5,
                      .cause = "Sharper orientation tuning raises the loop's gain.",
                      .note = "This was one reason for reading the orientation widths as radians."},
                     {.name = "V4 enhances V2 at the bar's border",
                      .kind = ClaimKind::kControl,
                      .paper = "Where V4 is active",
                      .criterion = "Its feedback multiplies V2 by at least 10% more on the bar than round it",
                      .measured = "Factor " + s.text("V2", 2, {"on the bar", "round it"}),
                      .holds = s.at("V2", 0) >= 1.1 * s.at("V2", 1),
                      .cause = kWeakV4},
                     {.name = "Through V2, V4 modulates V1 weakly",
                      .kind = ClaimKind::kPredicted,
                      .paper = "By 10 to 20% of its mean rate",
                      .criterion =
                          "The mean absolute change in V1 when V4's feedback is cut is 8 to 24% of V1's mean",
                      .measured = "Percent: " + s.text("V1", 1),
                      .holds = s.at("V1") >= 8 && s.at("V1") <= 24,
                      .cause = "The paper does not say where it measured; we take the whole display, whose "
                               "rim drives V4 too."}},
          .plots = {{"Settling",
                     "sweep",
                     "V4's distance from sweep 9, %",
                     {s.series("", "distance", counting(9, 1))}}}};
}

void measure_euler(Lab& lab) {
  constexpr int kSteps = 750;
  const stimuli::Stimulus bar = lab.stimulus("popout");
  Sweeps sweeps(lab, false), steps(lab, false, {{"euler_step", 0.02}});
  Simulation &settled = sweeps.first(bar), &stepped = steps.first(bar);
  settled.iterate(8);
  stepped.iterate(kSteps - 1);
  for (const char* area : {"v1", "v2", "v4"})
    lab.add("distance", distance(read(stepped, area), read(settled, area), 2));
}

Findings judge_euler(const Sample& s) {
  return {
      .claims = {{.name = "Euler steps end where the sweeps of steady states do",
                  .kind = ClaimKind::kControl,
                  .paper = "The final patterns are the same",
                  .criterion = "Each area is within 2% (L2) of the ninth sweep",
                  .measured = "Percent, " + s.text("distance", 2, kAreas),
                  .holds = largest(s["distance"]) < 2,
                  .cause = "The loop has more than one stable state, or nine sweeps do not reach it.",
                  .note = "Both ways have the same fixed points, so it can fail only by reaching another."}}};
}

const Values kSpacings{14, 17, 20, 23, 28, 35, 47, 71};

void measure_density(Lab& lab) {
  Sweeps sweeps(lab);
  for (const double spacing : kSpacings) {
    const bool is_drawn = spacing == 17 || spacing == 35 || spacing == 71;
    const Both target = sweeps(lab.stimulus("density", {{"spacing", spacing}}),
                               is_drawn ? fmt::format("Spacing {} px", spacing) : "");
    const Both blank = sweeps(lab.stimulus("density", {{"spacing", spacing}, {"target", false}}));
    for (const Form form : {kFeedforward, kRecurrent}) {
      lab.add("target " + kForms[form], 1000 * target[form].inner);
      lab.add("blank " + kForms[form], 1000 * blank[form].inner);
      lab.add("difference " + kForms[form], 1000 * (target[form].inner - blank[form].inner));
    }
    for (int area = 0; area < 2 && spacing == 35; ++area) {
      const auto& [without, with] = target;
      const double ratio = with.means[area] / without.means[area];
      lab.add("change", 100 * (ratio - 1));
      lab.add("scaled change", 100 * (ratio * without.maxima[area] / with.maxima[area] - 1));
    }
  }
}

Findings judge_density(const Sample& s) {
  const std::vector<std::string> spacings = labels(kSpacings, " px");
  const auto peaks_inside = [&](const std::string& name) {
    return largest(s[name]) > 1.1 * std::max(s[name].front(), s[name].back());
  };
  const double with = largest(s["difference recurrent"]), without = largest(s["difference feedforward"]);
  Findings found;
  found.claims = {
      {.name = "An odd line stands out most at a medium spacing",
       .kind = ClaimKind::kPredicted,
       .paper = "An inverted U",
       .criterion = "The recurrent peak is 10% above both ends",
       .measured = "Inner V4 × 1000 at " + s.text("target recurrent", 1, spacings),
       .holds = peaks_inside("target recurrent"),
       .cause = "Sparse ground lines drive V4 as much as the odd one."},
      {.name = "Without it, V4 rises with the spacing",
       .kind = ClaimKind::kPredicted,
       .paper = "A monotonic rise",
       .criterion = "The recurrent response never falls by 0.05 in 1000",
       .measured = "Inner V4 × 1000 at " + s.text("blank recurrent", 1, spacings),
       .holds = rises(s["blank recurrent"], 0.05),
       .cause = "The number of lines inside the region changes in steps."},
      {.name = "Feedback raises the odd line's own signal a little",
       .kind = ClaimKind::kPredicted,
       .paper =
           "Both forms peak at a medium spacing; the recurrent one is higher, but feedback matters little",
       .criterion =
           "Both differences peak 10% above their ends, and the recurrent peak is 1 to 2 times the other",
       .measured =
           fmt::format("Peak × 1000, recurrent: {}; feedforward: {}", spell(with, 1), spell(without, 1)),
       .holds = peaks_inside("difference recurrent") && peaks_inside("difference feedforward") &&
                with > without && with <= 2 * without,
       .cause = "The shapes are right, but our feedforward V4 is barely above its threshold, so feedback "
                "multiplies it severalfold."},
      {.name = "Feedback lowers the mean of V1 and V2",
       .kind = ClaimKind::kPredicted,
       .paper = "By 20% and 44%",
       .criterion = "Both fall, at a spacing of 35 px",
       .measured = "Change in percent, " + s.text("change", 0, {"V1", "V2"}),
       .holds = largest(s["change"]) < 0,
       .cause = "Unknown. Turned round, feedforward lies about as far below recurrent as is printed, so the "
                "paper may have inverted the comparison. That is a question for its authors."},
      {.name = "It lowers them if each map is scaled to its maximum",
       .kind = ClaimKind::kAdapted,
       .paper = "By 20% and 44%; it does not say that it scaled them",
       .criterion = "Both fall, at a spacing of 35 px",
       .measured = "Change in percent, " + s.text("scaled change", 0, {"V1", "V2"}),
       .holds = largest(s["scaled change"]) < 0,
       .cause = "Feedback raises the mean as much as the maximum."}};
  for (const auto& [name, title] : {std::pair("target ", "Fig. 4D: with the odd line"),
                                    {"blank ", "Fig. 4D: without it"},
                                    {"difference ", "Fig. 4E: the difference"}}) {
    found.plots.push_back({title,
                           "spacing, px",
                           "inner V4 × 1000",
                           {s.series(kForms[kRecurrent], name + kForms[kRecurrent], kSpacings),
                            s.series(kForms[kFeedforward], name + kForms[kFeedforward], kSpacings)}});
  }
  return found;
}

/// Four textures in quadrants. Each seed has other parts of them, in another order.
void measure_brodatz(Lab& lab) {
  constexpr int kSize = 450, kHalf = kSize / 2;
  Random random(lab.seed());
  std::vector<Array> textures(4);
  std::vector<std::pair<int, int>> corners;
  for (const int index : random.sample(4, 4)) {
    Array& texture = textures[corners.size()];
    io::open_frames({lab.settings.data.at("brodatz").at(index)})->read(texture);
    const int left = random.below(std::max(1, texture.shape[1] - kHalf));
    corners.emplace_back(left, random.below(std::max(1, texture.shape[0] - kHalf)));
  }
  const Array mosaic = stimuli::draw(kSize, kSize, [&](int x, int y) {
    const int quadrant = y / kHalf * 2 + x / kHalf;
    const std::vector<int>& shape = textures[quadrant].shape;
    const std::size_t row = (corners[quadrant].second + y % kHalf) % shape[0];
    return textures[quadrant].values[row * shape[1] + (corners[quadrant].first + x % kHalf) % shape[1]];
  });
  const auto regions = [] {
    return stimuli::draw(kSize, kSize, [](int x, int y) {
      const double from_border = std::min(std::abs(x + 0.5 - kHalf), std::abs(y + 0.5 - kHalf));
      // The white beyond the picture makes a border too.
      if (std::min({x, y, kSize - 1 - x, kSize - 1 - y}) < 40) return 0.0;
      return from_border < 16 ? 1 : from_border > 40 ? 0.5 : 0;
    });
  };
  const Both both =
      Sweeps(lab, false)({.frame = [&](int) { return Array(mosaic); }, .regions = regions}, "Four textures");
  for (const Sweep& sweep : both) lab.add("ratio", sweep.inner / sweep.outer);
  add_maxima(lab, both);
}

Findings judge_brodatz(const Sample& s) {
  const Values ratios = s["ratio"], printed{.043, .03, .057, .109, .098, .141};
  const std::string measured =
      "V4 within 16 px of a border, over that beyond 40 px, " + s.text("ratio", 1, kForms);
  return {
      .claims = {{.name = "V4 finds the borders between photographed textures",
                  .kind = ClaimKind::kPredicted,
                  .paper = "It does",
                  .criterion = "With feedback, V4 is at least twice as active at the borders",
                  .measured = measured,
                  .holds = ratios[kRecurrent] >= 2,
                  .cause = "Feedback lifts the structure inside the textures."},
                 {.name = "There, feedback makes little difference",
                  .kind = ClaimKind::kPredicted,
                  .paper = "The two forms are quite similar",
                  .criterion = "The two ratios are within a factor of 1.5",
                  .measured = measured + ". Maxima: " + maxima_text(s),
                  .holds = largest(ratios) <= 1.5 * smallest(ratios),
                  .cause = "Feedback lifts weak borders inside the textures, which V4 ignores without it."}},
      .plots = {maxima_plot(s, printed)}};
}

const std::vector<std::string> kPairs{"A", "B", "C", "D"};

void measure_pairs(Lab& lab) {
  Sweeps sweeps(lab);
  for (int i = 0; i < 4; ++i) {
    const Sweep sweep = sweeps(pair(lab, i), "Pair " + kPairs[i])[kRecurrent];
    lab.add("border", 1000 * sweep.inner);
    lab.add("interior", 1000 * sweep.outer);
  }
}

Findings judge_pairs(const Sample& s) {
  const Values border = s["border"], interior = s["interior"];
  const std::array causes{"Our display is probably not the paper's.",
                          "Our display is probably not the paper's.",
                          "The border is found, but strongly. Our lattice lets V2 join the lines into long "
                          "contours that end there.",
                          "No line differs in orientation, so only V2's broken groupings mark the border, "
                          "and V4 is too weak to see that."};
  Findings found;
  for (int i = 0; i < 4; ++i) {
    const bool is_faint = i >= 2;
    found.claims.push_back(
        {.name = fmt::format("The border of pair {} is found{}", kPairs[i], is_faint ? ", faintly" : ""),
         .kind = is_faint ? ClaimKind::kPredicted : ClaimKind::kControl,
         .paper = is_faint ? "A rather weak response" : "Found",
         .criterion =
             is_faint ? "V4 there is 1.5 times the interior, and under half of what it is at pair B's border"
                      : "V4 there is twice the interior",
         .measured = fmt::format("V4 × 1000, border: {}; interior: {}", s.text("border", 2, i),
                                 s.text("interior", 2, i)),
         .holds = is_faint ? border[i] > 1.5 * interior[i] && border[i] < border[1] / 2
                           : border[i] > 2 * interior[i],
         .cause = causes.at(i)});
  }
  found.plots = {{"V4 with feedback",
                  "pair",
                  "activity × 1000",
                  {s.series("border", "border", counting(4), io::Series::kDots),
                   s.series("interior", "interior", counting(4), io::Series::kDots)},
                  kPairs}};
  return found;
}

void measure_maxima(Lab& lab) {
  Sweeps sweeps(lab);
  add_maxima(lab, sweeps(grating(lab)));
  for (int i = 0; i < 4; ++i) add_maxima(lab, sweeps(pair(lab, i)));
  for (const bool target : {true, false}) {
    for (const int spacing : {17, 35, 71})
      lab.add(
          "maxima",
          sweeps(lab.stimulus("density", {{"spacing", spacing}, {"target", target}}))[kRecurrent].maxima[2]);
  }
}

Findings judge_maxima(const Sample& s) {
  const Values printed{.043, .053, .070, .115, .118, .123,   // Fig. 3B
                       .035, .028, .036, .098, .082, .091,   // Fig. 9A
                       .041, .026, .044, .109, .084, .092,   // Fig. 9B
                       .046, .019, .043, .085, .051, .082,   // Fig. 9C
                       .048, .024, .036, .097, .066, .070,   // Fig. 9D
                       .121, .137, .160, .120, .141, .159};  // V4 in Figs. 4B and 4C
  const Values measured = s["maxima"];
  double squares = 0;
  for (std::size_t i = 0; i < printed.size(); ++i) squares += std::pow(std::log(measured[i] / printed[i]), 2);
  const int count = count_near(measured, printed);
  return {.claims = {{.name = "Activity has the printed size on the other displays",
                      .kind = ClaimKind::kPredicted,
                      .paper = "36 maxima in the captions of Figs. 3B, 4 and 9",
                      .criterion = "Three quarters of them are within 20%",
                      .measured = fmt::format("{} of 36 are; the rms of the log ratios is {}", count,
                                              spell(std::sqrt(squares / 36), 2)),
                      .holds = count >= 27,
                      .cause = kWeakV4}},
          .plots = {maxima_plot(s, printed)}};
}

}  // namespace

Paper paper() {
  std::vector<Study> studies{
      {.name = "bar",
       .title = "Fig. 3A: a pop-out bar",
       .method = "Contrast 50°, noise 10°. Feedforward is the first sweep, and recurrent the ninth. Maps are "
                 "summed over orientation.",
       .measure = measure_bar,
       .judge = judge_bar},
      {.name = "feedback",
       .title = "Fig. 3: what feedback does",
       .method = "The X of Fig. 3B, and the bar of Fig. 3A with and without V4's link to V2.",
       .measure = measure_feedback,
       .judge = judge_feedback},
      {.name = "euler",
       .title = "The methods: steady states against Euler steps",
       .method = "750 steps of 0.02 on the bar of Fig. 3A, with V4 on the grid of the preset fast.",
       .measure = measure_euler,
       .judge = judge_euler,
       .has_seeds = false,
       .is_for_all = false},
      {.name = "density",
       .title = "Fig. 4: texture density",
       .method = "Oblique lines, with and without an odd one in the middle.",
       .measure = measure_density,
       .judge = judge_density}};
  std::ranges::copy(popout_studies(), std::back_inserter(studies));
  studies.insert(
      studies.end(),
      {{.name = "brodatz",
        .title = "Fig. 8: Brodatz textures",
        .method = "D15, D37, D65 and D68 on 450 × 450 px, with white beyond them. The outer 40 px are not "
                  "measured.",
        .measure = measure_brodatz,
        .judge = judge_brodatz,
        .needs = "brodatz"},
       {.name = "pairs",
        .title = "Fig. 9: pairs of textures",
        .method = "The displays are built from the caption's words. Each element is moved by up to 0.5 px.",
        .measure = measure_pairs,
        .judge = judge_pairs},
       {.name = "maxima",
        .title = "The printed maxima",
        .method = "The largest activity of one channel in each area.",
        .measure = measure_maxima,
        .judge = judge_maxima}});
  return {
      .model = "texture",
      .citation = "Thielscher & Neumann 2007, J Comput Neurosci 22:255",
      .repairs = {"Chosen on Fig. 3A: orientation widths in radians, lines of 2 px, kernels of unit sum, "
                  "and rectified stages.",
                  "Ours: the layout of every display, since the figures were not at hand."},
      .literal = "",
      .studies = studies,
      .variants = {{.name = "channels",
                    .about = "The two blurs over orientation in the forward path are in channel steps, not "
                             "radians, and lines are 1.5 px wide.",
                    .chosen_on = "bar",
                    .changes = preset_changes("texture", "channels"),
                    .displays = {{"line_width", 1.5}}},
                   {.name = "narrow",
                    .about = "Only V4's blur over orientation is in channel steps. With one width in other "
                             "units than the rest, this is a fit and no reading.",
                    .chosen_on = "bar",
                    .changes = preset_changes("texture", "narrow")}}};
}

}  // namespace bipole::papers::texture
