// Raudies & Neumann 2010.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "experiments/episodes.h"
#include "experiments/fits/output.h"
#include "experiments/papers/lab.h"

namespace bipole::papers {
namespace {

using List = Parameters::List;

struct Condition {
  Changes changes{};
  double coherence = 1;
  int frames = 3, stimuli = 10;
  bool for_latency = false;  // the fast form can move a latency by several ms, so these never use it
};

struct Measured {
  Episodes episodes;
  Tally tally;
  Values times, forced_times;
};

double median(Values values) {
  std::ranges::sort(values);
  return values.empty() ? NAN : values[values.size() / 2];
}

/// A batch of displays, shown up to the last frame's onset. Returns the model and its parameters.
std::pair<std::unique_ptr<Simulation>, Parameters> start(const Lab& lab, Condition condition) {
  Changes& changes = condition.changes;
  changes.insert(changes.end(), {{"lip.samples", 2000 / condition.stimuli}, {"seed", lab.settings.seed}});
  if (lab.settings.quick && !condition.for_latency)
    std::ranges::copy(preset_changes("figure-ground", "fast"), std::back_inserter(changes));
  const Parameters p = with(lab.config.parameters, changes);
  auto model = lab.wire(changes, {p.integer("size"), p.integer("size"), 1, condition.stimuli});
  std::vector<std::vector<float>> frames(condition.frames);
  for (int i = 0; i < condition.stimuli; ++i) {
    const stimuli::Stimulus display =
        stimuli::make("two-bars", {{"size", p.integer("size")},
                                   {"length", p.real("length")},
                                   {"radius", p.real("radius")},
                                   {"coherence", condition.coherence},
                                   {"frames", condition.frames},
                                   {"seed", lab.settings.seed % 1000000 * 100 + i}});
    for (int t = 0; t < condition.frames; ++t)
      std::ranges::copy(display.frame(t).values, std::back_inserter(frames[t]));
  }
  for (const std::vector<float>& frame : frames) model->step(frame);
  return {std::move(model), p};
}

Measured measure(const Lab& lab, const Condition& condition) {
  const auto [model, p] = start(lab, condition);
  const TrialClock clock = figure_ground_clock(p);
  model->iterate(clock.loops_after(condition.frames));
  Measured measured{{read(*model, "traces"), clock}, {condition.coherence, 0, 0}, {}, {}};
  const Array races = read(*model, "decision");
  const int samples = races.shape.back();
  for (int i = 0; i < condition.stimuli * samples; ++i) {
    const auto plane = [&](int index) {
      return races.values[(i / samples * kDecisionRows + index) * samples + i % samples];
    };
    ++measured.tally.total;
    measured.tally.correct += plane(kChoiceRow) == 0 ? 1 : 0;
    if (plane(kChoiceRow) < 0) continue;
    measured.times.push_back(plane(kStepRow) * clock.step_ms);
    if (plane(kForcedRow) > 0) measured.forced_times.push_back(measured.times.back());
  }
  return measured;
}

double percent(const Measured& m) {
  return 100.0 * static_cast<double>(m.tally.correct) / static_cast<double>(m.tally.total);
}

void figures(Lab& lab, const Measured& standard) {
  const Episodes& e = standard.episodes;
  const Values latencies{e.latency(e.onset()), e.latency(e.figure()), e.latency(e.attention())};
  lab.claim({"Three episodes in order: onset, figure, attention", "37, 56 and 131 ms",
             "each latency within 10%", list(latencies, 0) + " ms",
             near(latencies[0], 37, 0.1) && near(latencies[1], 56, 0.1) && near(latencies[2], 131, 0.1)});
  const Episodes longer =
      measure(lab, {.changes = preset_changes("figure-ground", "long"), .stimuli = 20, .for_latency = true})
          .episodes;
  const double delay = longer.latency(longer.attention()) - latencies[2];
  lab.claim({"A longer figure delays the attention episode", "by 130 ms", "within 10%",
             fmt::format("by {:.0f} ms", delay), near(delay, 130, 0.1)});
  const Episodes wider =
      measure(lab, {.changes = preset_changes("figure-ground", "wide"), .stimuli = lab.count(10, 4)})
          .episodes;
  lab.claim({"A wider figure abolishes it", "target below distractor, figure above ground",
             "the attention peak is under a tenth of the standard one, the figure peak over half",
             fmt::format("attention peak {:.3f}, figure peak {:.2f}", largest(wider.attention()),
                         largest(wider.figure())),
             largest(wider.attention()) < 0.1 * largest(e.attention()) &&
                 largest(wider.figure()) > 0.5 * largest(e.figure())});
  std::ranges::copy(e.plots("Standard figure"), std::back_inserter(lab.plots));
  lab.plots.insert(lab.plots.end(), {longer.plots("Long figure")[1], wider.plots("Wide figure")[1]});

  const Measured unattended = measure(lab, {.changes = {{"attention", 0.0}}}),
                 misled = measure(lab, {.changes = {{"attention_offset", List{34.5, -34.5}}}});
  const double lowest = std::ranges::min(misled.episodes.attention());
  lab.claim({"Control: no attention", "not given", "the attention peak falls below a third",
             fmt::format("peak {:.2f}, {:.0f}% correct", largest(unattended.episodes.attention()),
                         percent(unattended)),
             largest(unattended.episodes.attention()) < largest(e.attention()) / 3});
  lab.claim({"Control: attention on the distractor", "not given",
             "the difference goes below -0.05, and under a quarter of the choices are correct",
             fmt::format("lowest {:.2f}, {:.0f}% correct", lowest, percent(misled)),
             lowest < -0.05 && percent(misled) < 25});
}

void coherence(Lab& lab, const Measured& standard) {
  io::Plot accuracy{"Choices", "coherence", "share correct"},
      speed{"Reaction times", "coherence", "median, ms"};
  const Values levels{0.25, 0.5, 0.6, 0.7, 0.8, 0.9, 1}, upper(levels.begin() + 2, levels.end());
  bool slower = true;
  std::string medians_text;
  for (const int frames : {3, 6}) {
    std::vector<Tally> data;
    Values medians, figure, attention, peak_times;
    for (const double level : levels) {
      const Measured m =
          level == 1 && frames == 3
              ? standard
              : measure(lab, {.coherence = level, .frames = frames, .stimuli = level < 0.6 ? 4 : 10});
      data.push_back(m.tally);
      medians.push_back(median(m.times));
      if (level == 0.25 && frames == 3) {
        const double forced = median(m.forced_times);
        lab.claim({"The time of a forced decision", "1.1 to 1.2 s",
                   "the median at 25% coherence lies in that range", fmt::format("{:.2f} s", forced / 1000),
                   forced >= 1100 && forced <= 1200});
      }
      if (level < 0.6) continue;
      const Values signal = m.episodes.attention();
      figure.push_back(largest(m.episodes.figure()));
      attention.push_back(largest(signal));
      peak_times.push_back(m.episodes.time[std::ranges::max_element(signal) - signal.begin()]);
    }
    if (frames == 3) {
      lab.claim({"Lower coherence lowers the figure episode", "falls",
                 "its peak rises at each step from 60% to 100%", list(figure), rises(figure)});
      lab.claim({"Lower coherence lowers the attention episode", "falls",
                 "its peak rises at each step from 60% to 100%", list(attention), rises(attention)});
      lab.claim({"Lower coherence makes its peak earlier", "earlier",
                 "the peak's time rises from 60% to 100%, with no dip over 5 ms (3 frames)",
                 list(peak_times, 0) + " ms", rises(peak_times, 5)});
      lab.plots.push_back({"The episodes and coherence",
                           "coherence",
                           "peak",
                           {{"figure", upper, figure}, {"attention", upper, attention}}});
    }
    // The curve for six frames is a step between 60% and 70%, so one more lies between them.
    data.push_back(measure(lab, {.coherence = 0.65, .frames = frames}).tally);
    const Fit curve = fit(data, {.lapse = std::nullopt, .resamples = 0});
    const double threshold = 100 * curve["threshold75"].value, paper = frames == 3 ? 80 : 70;
    lab.claim({fmt::format("The Weibull 75% point, {} frames", frames), fmt::format("about {}%", paper),
               "within 5 points", list({threshold}, 0) + "%", std::abs(threshold - paper) <= 5});
    add_curve(accuracy, fmt::format("{} frames", frames), data, curve);
    speed.series.push_back({fmt::format("{} frames", frames), levels, medians});
    slower = slower && medians[2] > medians[6];
    medians_text += fmt::format("{}{} frames: {:.0f} and {:.0f} ms", frames == 3 ? "" : "; ", frames,
                                medians[2], medians[6]);
  }
  lab.claim({"Lower coherence slows the choice", "slower",
             "a longer median at 60% than at 100%, for both lengths", medians_text, slower});
  lab.plots.insert(lab.plots.end(), {accuracy, speed});
}

/// What attention adds to V1 at four places along the target, over time.
void shroud(Lab& lab) {
  const auto [attended, p] = start(lab, {.stimuli = 4});
  const auto unattended = start(lab, {.changes = {{"attention", 0.0}}, .stimuli = 4}).first;
  const TrialClock clock = figure_ground_clock(p);
  const int loop = clock.loop_steps;
  const int interval = std::lcm(8, loop);
  io::Plot plot{"What attention adds along the target", "time, ms", "V1 activity"};
  for (int place = 0; place < 4; ++place)
    plot.series.push_back({fmt::format("{}/4 of the length", place), {}, {}, io::Series::kLine});
  for (int step = 2 * clock.frame_steps + loop + interval; step < p.integer("steps"); step += interval) {
    attended->iterate(interval / loop);
    unattended->iterate(interval / loop);
    const Array with_attention = read(*attended, "v1"), without = read(*unattended, "v1");
    const int side = without.shape.back();
    for (int place = 0; place < 4; ++place) {
      const auto cell = static_cast<std::size_t>(
          side * (0.5 - place / 4.0 * p.real("length") / std::sqrt(2) / p.integer("size")));
      double sum = 0;
      for (std::size_t i = cell * (side + 1); i < without.values.size(); i += std::size_t{1} * side * side)
        sum += with_attention.values[i] - without.values[i];
      plot.series[place].x.push_back(step * clock.step_ms);
      plot.series[place].y.push_back(sum / without.shape[0]);
    }
  }
  Values times;
  for (const io::Series& series : plot.series) {
    times.push_back(series.x[std::ranges::find_if(series.y,
                                                  [&](double gain) {
                                                    return gain >=
                                                           std::min(largest(series.y), largest(series.y) / 2);
                                                  }) -
                             series.y.begin()]);
  }
  lab.claim({"Attention travels along the target", "a moving shroud",
             "its effect reaches half its peak at least 5 ms later at each quarter of the length",
             list(times, 0) + " ms", rises(times, -5)});
  lab.plots.push_back(plot);
}

}  // namespace

void test_figure_ground(Lab& lab) {
  lab.method =
      std::string(
          "Raudies & Neumann 2010, Neural Networks 23:160. 4 to 20 displays and 2000 races a "
          "condition; fits have a free lapse rate.") +
      (lab.settings.quick ? " Except for the latencies, the cortex runs as in the fast preset." : "");
  const Measured standard = measure(lab, {.stimuli = 20, .for_latency = true});
  figures(lab, standard);
  coherence(lab, standard);
  shroud(lab);
}

}  // namespace bipole::papers
