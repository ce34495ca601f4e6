// Thielscher & Neumann 2007.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "experiments/papers/lab.h"

namespace bipole::papers {
namespace {

enum Form { kFeedforward, kRecurrent };

/// What the claims need of one sweep. `inner` and `outer` are V4's means over the display's two regions.
struct Reading {
  Values maxima, means;  // of V1, V2 and V4
  double inner = 0, outer = 0;
};
using Both = std::array<Reading, 2>;

class Displays {
 public:
  explicit Displays(const Lab& lab) : lab_(lab) {}

  Simulation& first_sweep(const stimuli::Stimulus& display) {
    const int size = display.regions().shape[0];
    if (size != size_)
      model_ = lab_.wire(lab_.settings.quick ? preset_changes("texture", "fast") : Changes(), {size, size});
    size_ = size;
    lab_.play(*model_, display);
    return *model_;
  }

  Both operator()(const std::string& kind, const Changes& changes = {}) {
    const stimuli::Stimulus display = stimuli::make(kind, changes);
    const std::vector<float> regions = display.regions().values;
    Simulation& model = first_sweep(display);
    Both both;
    for (int stage = 0; stage < std::ssize(both); ++stage) {
      if (stage == kRecurrent) model.iterate(lab_.config.parameters.integer("iterations") - 1);
      Reading& reading = both[stage];
      Array area;
      for (const char* name : {"v1", "v2", "v4"}) {
        area = read(model, name);
        reading.maxima.push_back(std::ranges::max(area.values));
        reading.means.push_back(mean({area.values.begin(), area.values.end()}));
      }
      std::array<Values, 3> parts;
      for (std::size_t i = 0; i < area.values.size(); ++i)
        parts[static_cast<int>(2 * regions[i % regions.size()])].push_back(area.values[i]);
      reading.inner = mean(parts[2]);
      reading.outer = mean(parts[1]);
    }
    return both;
  }

 private:
  const Lab& lab_;
  std::unique_ptr<Simulation> model_;
  int size_ = 0;
};

void claim_maxima(Lab& lab, const std::string& name, double paper, double measured) {
  lab.claim({name, list({paper}, 3), "within 20%", list({measured}, 3), near(measured, paper, 0.2)});
}

void maxima(Lab& lab, Displays& show) {
  const std::array<Both, 2> found{show("popout"), show("grating")};
  const std::array<Values, 4> printed{
      {{.048, .029, .049}, {.122, .105, .121}, {.043, .053, .070}, {.115, .118, .123}}};
  io::Plot plot{"Fig. 3: the largest activity (lines: measured; dots: the paper)",
                "",
                "activity",
                {},
                {"V1", "V2", "V4"}};
  for (int i = 0; i < 4; ++i) {
    const std::string name =
        fmt::format("3{}, {}", i < 2 ? 'A' : 'B', i % 2 == 0 ? "feedforward" : "recurrent");
    const Values& measured = found[i / 2][i % 2].maxima;
    for (int area = 0; area < 3; ++area)
      claim_maxima(lab, "Fig. " + name + ": maximum of " + plot.categories[area], printed[i][area],
                   measured[area]);
    plot.series.insert(plot.series.end(), {{name, counting(3), measured, io::Series::kLine, i},
                                           {"", counting(3), printed[i], io::Series::kDots, i}});
  }
  lab.plots.push_back(plot);
  lab.claim({"Fig. 3B: feedback strengthens the X", "a clear rise", "mean V4 on the X rises by half or more",
             list({found[1][0].inner, found[1][1].inner}, 4), found[1][1].inner >= 1.5 * found[1][0].inner});

  Simulation& model = show.first_sweep(stimuli::make("popout"));
  model.iterate(4);
  const Array fifth = read(model, "v4");
  model.iterate(4);
  const Array ninth = read(model, "v4");
  const auto power = [&](const auto& term) {
    return std::inner_product(fifth.values.begin(), fifth.values.end(), ninth.values.begin(), 0.0,
                              std::plus(), term);
  };
  const double distance = std::sqrt(power([](double a, double b) { return (a - b) * (a - b); }) /
                                    power([](double, double b) { return b * b; }));
  lab.claim({"Convergence", "4 to 5 sweeps", "V4 at sweep 5 is within 5% (L2) of sweep 9",
             fmt::format("{:.1f}%", 100 * distance), distance <= 0.05});
}

void density(Lab& lab, Displays& show) {
  const Values spacings{14, 17, 20, 23, 28, 35, 47, 71};
  std::array<Values, 2> with_target, without, gain;
  std::vector<Both> targets;
  for (const double spacing : spacings) {
    const Both target = targets.emplace_back(show("density", {{"spacing", spacing}})),
               blank = show("density", {{"spacing", spacing}, {"target", false}});
    for (const Form form : {kFeedforward, kRecurrent}) {
      with_target[form].push_back(1000 * target[form].inner);
      without[form].push_back(1000 * blank[form].inner);
      gain[form].push_back(with_target[form].back() - without[form].back());
    }
  }
  const auto peaks_inside = [](const Values& values) {
    return largest(values) > 1.1 * std::max(values.front(), values.back());
  };
  lab.claim({"Fig. 4: with a target", "an inverted U over spacing",
             "the recurrent peak is 10% above both ends", list(with_target[1], 1),
             peaks_inside(with_target[1])});
  lab.claim({"Fig. 4: without a target", "a steady rise",
             "the recurrent response never falls by more than 0.05", list(without[1], 1),
             rises(without[1], 0.05)});
  lab.claim({"Fig. 4E: the difference", "a peak at medium spacing, higher with feedback",
             "both peaks are 10% above both ends, and the recurrent one is higher",
             fmt::format("recurrent {:.1f}, feedforward {:.1f}", largest(gain[1]), largest(gain[0])),
             peaks_inside(gain[0]) && peaks_inside(gain[1]) && largest(gain[1]) > largest(gain[0])});
  for (const auto& [index, printed] : {std::pair(1, .121), {5, .137}, {7, .160}}) {
    claim_maxima(lab, fmt::format("Fig. 4: maximum of V4 at spacing {}", spacings[index]), printed,
                 targets[index][kRecurrent].maxima[2]);
  }
  const auto change = [&](int area) {
    return 100 * (targets[5][kRecurrent].means[area] / targets[5][kFeedforward].means[area] - 1);
  };
  lab.claim({"Feedback lowers the mean of V1 and V2", "by 20% and 44%", "both fall, at spacing 35",
             fmt::format("V1 {:+.0f}%, V2 {:+.0f}%", change(0), change(1)), change(0) < 0 && change(1) < 0});
  lab.plots.push_back({"Fig. 4: texture density",
                       "spacing, px",
                       "inner V4 × 1000",
                       {{"target", spacings, with_target[1]},
                        {"no target", spacings, without[1]},
                        {"difference", spacings, gain[1]},
                        {"difference, feedforward", spacings, gain[0]}}});
}

void alignment(Lab& lab, Displays& show) {
  const Values contrasts{10, 20, 30, 40, 50, 60};
  Values aligned, across;
  const auto ratio = [&](double contrast, double angle) {
    const Reading reading = show("popout", {{"contrast", contrast}, {"alignment", angle}})[kRecurrent];
    return reading.inner / reading.outer;
  };
  for (const double contrast : contrasts) {
    aligned.push_back(ratio(contrast, 90));
    across.push_back(ratio(contrast, 0));
  }
  const std::string measured = "aligned " + list(aligned) + "; not aligned " + list(across);
  lab.claim({"Fig. 5: the ratio rises with orientation contrast", "a steady rise",
             "both curves rise, with no dip over 0.25", measured,
             rises(aligned, 0.25) && rises(across, 0.25)});
  lab.claim({"Fig. 5: aligned bars are better above contrast 20", "better",
             "higher on average from 30 to 60, and nowhere 2% lower", measured,
             std::equal(aligned.begin() + 2, aligned.end(), across.begin() + 2,
                        [](double a, double b) { return a > 0.98 * b; }) &&
                 mean({aligned.begin() + 2, aligned.end()}) > mean({across.begin() + 2, across.end()})});
  lab.claim({"Fig. 5: the size of the alignment effect", "aligned at 40 equals not aligned at 50",
             "within 10%", list({aligned[3], across[4]}), near(aligned[3], across[4], 0.1)});
  lab.plots.push_back({"Fig. 5: alignment",
                       "orientation contrast, degrees",
                       "inner over surround",
                       {{"aligned", contrasts, aligned}, {"not aligned", contrasts, across}}});
}

/// The first contrast at which the ratio reaches the level; NaN if it never does.
double threshold(const Values& contrasts, const Values& ratios, double level) {
  for (std::size_t i = 0; i < ratios.size(); ++i) {
    if (ratios[i] >= level)
      return i == 0 ? contrasts[0]
                    : std::lerp(contrasts[i - 1], contrasts[i],
                                (level - ratios[i - 1]) / (ratios[i] - ratios[i - 1]));
  }
  return NAN;
}

void noise(Lab& lab, Displays& show) {
  const Values noises{0, 5, 10, 15, 20, 25, 30};
  constexpr std::array kTonic{0.0022, 0.0154};
  std::array<Values, 2> by_paper, by_plain, best;
  std::array<double, 2> level{};
  Values noisiest;
  for (const double noise : noises) {
    Values contrasts{noise};
    std::ranges::copy_if(Values{10, 20, 30, 40, 50, 70, 90}, std::back_inserter(contrasts),
                         [&](double contrast) { return contrast > noise; });
    std::array<Values, 2> tonic, plain;
    noisiest.clear();
    for (const double contrast : contrasts) {
      std::array<Values, 2> inner, outer;
      for (const auto& [seed, angle] : {std::pair(1, 90.0), {2, 135.0}, {3, 0.0}}) {
        const Both both = show(
            "popout",
            {{"size", 250}, {"contrast", contrast}, {"noise", noise}, {"alignment", angle}, {"seed", seed}});
        for (const Form form : {kFeedforward, kRecurrent}) {
          inner[form].push_back(both[form].inner);
          outer[form].push_back(both[form].outer);
        }
      }
      for (const Form form : {kFeedforward, kRecurrent}) {
        tonic[form].push_back(mean(inner[form]) / (mean(outer[form]) + kTonic[form]));
        plain[form].push_back(mean(inner[form]) / std::max(mean(outer[form]), 0.001));
        if (noise == 0 && contrast == 20) level[form] = tonic[form].back();
      }
      noisiest.push_back(mean(inner[kRecurrent]));
    }
    for (const Form form : {kFeedforward, kRecurrent}) {
      by_paper[form].push_back(threshold(contrasts, tonic[form], level[form]));
      by_plain[form].push_back(threshold(contrasts, plain[form], 1.25));
      best[form].push_back(largest(plain[form]));
    }
  }
  // A level that a display without a bar reaches is no threshold.
  const auto reach = [&](const Values& thresholds) {
    std::size_t count = 0;
    while (count < noises.size() && thresholds[count] > noises[count]) ++count;
    return count == 0 ? -1 : noises[count - 1];
  };
  for (const auto& [name, thresholds] :
       {std::pair("the paper's rule", by_paper), {"the plain rule, inner over surround of 1.25", by_plain}}) {
    lab.claim(
        {std::string("Figs. 6-7: thresholds by ") + name,
         "feedforward up to noise 15, recurrent up to 25 or 30",
         "thresholds above the noise exist up to 10 or 15 without feedback, and up to at least 25 with it",
         fmt::format("feedforward {}; recurrent {}", list(thresholds[0], 0), list(thresholds[1], 0)),
         reach(thresholds[0]) >= 10 && reach(thresholds[0]) <= 15 && reach(thresholds[1]) >= 25});
  }
  lab.claim({"Fig. 6: the best ratio in heavy noise",
             "flat above 15 without feedback; marginal at 30 with it",
             "below 1.25 from noise 20 without feedback; from 1 to 1.25 at 30 with it",
             fmt::format("feedforward {}; recurrent {}", list({best[0].begin() + 3, best[0].end()}),
                         list({best[1].begin() + 3, best[1].end()})),
             largest({best[0].begin() + 4, best[0].end()}) < 1.25 && best[1][6] > 1 && best[1][6] < 1.25});
  lab.claim({"Fig. 6B: inner V4 at noise 30", "0.024 to 0.028", "its mean is within 20% of 0.026",
             list({std::ranges::min(noisiest), largest(noisiest)}, 3), near(mean(noisiest), 0.026, 0.2)});
  lab.plots.push_back({"Fig. 6: the best ratio at any contrast",
                       "background noise, degrees",
                       "inner over surround",
                       {{"feedforward", noises, best[0]}, {"recurrent", noises, best[1]}}});
  lab.plots.push_back({"Fig. 7: thresholds",
                       "background noise, degrees",
                       "orientation contrast, degrees",
                       {{"feedforward, plain", noises, by_plain[0]},
                        {"recurrent, plain", noises, by_plain[1]},
                        {"feedforward, paper's rule", noises, by_paper[0]},
                        {"recurrent, paper's rule", noises, by_paper[1]}}});
}

void pairs(Lab& lab, Displays& show) {
  io::Plot plot{
      "Fig. 9: texture pairs",
      "",
      "recurrent V4 × 1000",
      {{"border", counting(4), {}, io::Series::kDots}, {"interior", counting(4), {}, io::Series::kDots}},
      {"A", "B", "C", "D"}};
  for (int i = 0; i < 4; ++i) {
    const auto [plain, recurrent] = show("texture-pair", {{"pair", std::string(1, "abcd"[i])}});
    const std::string name = "Fig. 9" + plot.categories[i];
    lab.claim({name + ": the border",
               i < 2    ? "found"
               : i == 2 ? "weak, raised by feedback"
                        : "weak",
               i < 3 ? "twice the interior with feedback, and above its value without"
                     : "above the interior, with feedback",
               fmt::format("border and interior: feedforward {}, recurrent {}",
                           list({1000 * plain.inner, 1000 * plain.outer}),
                           list({1000 * recurrent.inner, 1000 * recurrent.outer})),
               i < 3 ? recurrent.inner > std::max(2 * recurrent.outer, plain.inner)
                     : recurrent.inner > recurrent.outer});
    claim_maxima(lab, name + ": maximum of V4", Values{.091, .092, .082, .070}[i], recurrent.maxima[2]);
    plot.series[0].y.push_back(1000 * recurrent.inner);
    plot.series[1].y.push_back(1000 * recurrent.outer);
  }
  lab.plots.push_back(plot);
}

}  // namespace

void test_texture(Lab& lab) {
  lab.method = std::string(
                   "Thielscher & Neumann 2007, J Comput Neurosci 22:255. The displays are fixed; three of "
                   "them for each noise threshold.") +
               (lab.settings.quick ? " V4 runs on the coarse grid of the fast preset." : "");
  Displays show(lab);
  for (const auto experiment : {maxima, density, alignment, noise, pairs}) experiment(lab, show);
}

}  // namespace bipole::papers
