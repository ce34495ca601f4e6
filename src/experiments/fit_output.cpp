#include "experiments/fit_output.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bipole {

io::Json to_json(const Fit& fit) {
  io::Json json{{"function", fit.options.function}}, intervals = io::Json::object();
  for (const Estimate& estimate : fit.estimates) {
    json[estimate.name] = estimate.value;
    intervals[estimate.name] = {estimate.low, estimate.high};
  }
  json.update({{"guess", fit.options.guess},
               {"intervals", intervals},
               {"deviance", fit.deviance},
               {"warnings", fit.warnings}});
  return json;
}

std::string describe(const Fit& fit) {
  std::string text = fmt::format("{} fit, guess rate {:g}, deviance {:.2f}\n", fit.options.function,
                                 fit.options.guess, fit.deviance);
  for (const auto& [name, value, low, high] : fit.estimates) {
    text += fmt::format("  {:12} {}{}\n", name,
                        std::isnan(value) ? "not fixed by the data" : fmt::format("{:.5g}", value),
                        low < high ? fmt::format("  (95%: {:.4g} to {:.4g})", low, high) : "");
  }
  for (const std::string& warning : fit.warnings) text += "warning: " + warning + '\n';
  return text;
}

void add_curve(io::Plot& plot, const std::string& label, const std::vector<Tally>& data, const Fit& fit) {
  const int colour = static_cast<int>(plot.series.size() / 2);
  io::Series points{label, {}, {}, io::Series::kDots, colour}, curve{"", {}, {}, io::Series::kLine, colour};
  for (const Tally& tally : data) {
    const auto k = static_cast<double>(tally.correct), n = static_cast<double>(tally.total);
    const double centre = (k + 0.5) / (n + 1), half = std::sqrt(k * (n - k) / n + 0.25) / (n + 1);
    points.x.push_back(tally.level);
    points.y.push_back(k / n);
    points.low.push_back(centre - half);
    points.high.push_back(centre + half);
  }
  for (int i = 0; i <= 120 && !data.empty(); ++i) {
    const auto [first, last] = std::ranges::minmax(points.x);
    curve.y.push_back(fit.at(curve.x.emplace_back(std::lerp(first, last, i / 120.0))));
  }
  plot.series.insert(plot.series.end(), {points, curve});
}

}  // namespace bipole
