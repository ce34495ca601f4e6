#include "experiments/episodes.h"

#include <algorithm>

namespace bipole {
namespace {

std::vector<double> difference(std::vector<double> first, const std::vector<double>& second) {
  std::ranges::transform(first, second, first.begin(), std::minus());
  return first;
}

}  // namespace

Clock figure_ground_clock(const Parameters& parameters) {
  const Config config("figure-ground");
  return kind_of(config)->preset("").clock(with_values_of(config.parameters, parameters));
}

Episodes::Episodes(const Array& traces, const Clock& clock) : frame_steps(clock.frame_steps) {
  const int substeps = clock.stride;
  const int samples = traces.shape.back(), trials = static_cast<int>(traces.values.size()) / (3 * samples);
  for (int step = 0; step < samples * substeps; ++step) {
    time.push_back(step * clock.dt);
    int probe = 0;
    for (std::vector<double>* trace : {&target, &distractor, &background}) {
      double sum = 0;
      for (int sample = step / substeps - 1; sample <= step / substeps + 2; ++sample) {
        const double weight = design::catmull_rom(1.0 * step / substeps - sample) / trials;
        for (int trial = 0; trial < trials; ++trial)
          sum +=
              weight * traces.values[(trial * 3 + probe) * samples + fold(sample, samples, Border::kRepeat)];
      }
      trace->push_back(sum);
      ++probe;
    }
  }
}

std::vector<double> Episodes::onset() const {
  return difference(
      background, std::vector(time.size(), background[std::min<std::size_t>(frame_steps, time.size() - 1)]));
}
std::vector<double> Episodes::figure() const { return difference(distractor, background); }
std::vector<double> Episodes::attention() const { return difference(target, distractor); }

std::vector<io::Plot> Episodes::plots(const std::string& title) const {
  constexpr auto kLine = io::Series::kLine;
  return {{title + ": V1 at the three probes",
           "time, ms",
           "activity",
           {{"target", time, target, kLine},
            {"distractor", time, distractor, kLine},
            {"background", time, background, kLine}}},
          {title + ": the figure and attention episodes",
           "time, ms",
           "difference",
           {{"distractor − background", time, figure(), kLine, 1},
            {"target − distractor", time, attention(), kLine, 0}}}};
}

double Episodes::latency(const std::vector<double>& signal) const {
  const auto peak = std::ranges::max_element(signal);
  for (auto step = peak - signal.begin(); step > 0; --step) {
    if (signal[step - 1] <= *peak / 3) return time[step];
  }
  return NAN;
}

}  // namespace bipole
