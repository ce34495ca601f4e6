#include "experiments/fits/output.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bipole {

std::vector<Tally> binned(std::vector<Tally> data) {
  constexpr std::int64_t kBins = 8, kThinLevel = 10;
  std::ranges::stable_sort(data, {}, &Tally::level);
  std::int64_t trials = 0, levels = 0;
  for (std::size_t i = 0; i < data.size(); ++i) {
    trials += data[i].total;
    levels += i == 0 || data[i].level != data[i - 1].level ? 1 : 0;
  }
  const std::int64_t least = levels > kBins && trials < kThinLevel * levels ? trials / kBins : 1;
  std::vector<Tally> bins;
  double last_level = NAN;
  for (const Tally& tally : data) {
    if (tally.total == 0) continue;
    const bool is_full = !bins.empty() && bins.back().total >= least && 2 * trials >= least;
    if (bins.empty() || (tally.level != last_level && is_full)) bins.push_back({.level = tally.level});
    trials -= tally.total;
    Tally& bin = bins.back();
    bin.correct += tally.correct;
    bin.total += tally.total;
    bin.level +=
        (tally.level - bin.level) * static_cast<double>(tally.total) / static_cast<double>(bin.total);
    last_level = tally.level;
  }
  return bins;
}

io::Json to_json(const Fit& fit) {
  io::Json json{{"function", fit.options.function}}, intervals = io::Json::object();
  for (const Estimate& estimate : fit.estimates) {
    json[estimate.name] = estimate.value;
    intervals[estimate.name] = {estimate.low, estimate.high};
  }
  if (!json.contains("guess")) json["guess"] = fit.options.guess;
  if (fit.options.threshold) json["threshold_share"] = *fit.options.threshold;
  if (fit.options.logarithmic) json["log"] = true;
  json.update({{"intervals", intervals}, {"deviance", fit.deviance}, {"warnings", fit.warnings}});
  return json;
}

std::string describe(const Estimate& estimate) {
  const auto& [name, value, low, high] = estimate;
  return fmt::format("  {:12} {}{}\n", name,
                     std::isnan(value) ? "not fixed by the data" : fmt::format("{:.5g}", value),
                     low < high ? fmt::format("  (95%: {:.4g} to {:.4g})", low, high) : "");
}

std::string describe(const Fit& fit) {
  const FitOptions& options = fit.options;
  std::string guess = fmt::format("{:g}", options.guess);
  if (options.guess_rule == FitOptions::Guess::kFree) guess = "free";
  if (options.guess_rule == FitOptions::Guess::kTied) guess = "tied to the lapse rate";
  std::string text = fmt::format("{} fit{}, guess rate {}, deviance {:.2f}", options.function,
                                 options.logarithmic ? " over ln(level)" : "", guess, fit.deviance);
  text += options.threshold ? fmt::format("; threshold_at is for {:g}%\n", 100 * *options.threshold) : "\n";
  for (const Estimate& estimate : fit.estimates) text += describe(estimate);
  for (const std::string& warning : fit.warnings) text += "warning: " + warning + '\n';
  return text;
}

void add_share(io::Series& points, const Tally& tally) {
  const auto k = static_cast<double>(tally.correct), n = static_cast<double>(tally.total);
  const double centre = (k + 0.5) / (n + 1), half = std::sqrt(k * (n - k) / n + 0.25) / (n + 1);
  points.x.push_back(tally.level);
  points.y.push_back(k / n);
  points.low.push_back(centre - half);
  points.high.push_back(centre + half);
}

void add_curve(io::Plot& plot, const std::string& label, const std::vector<Tally>& data, const Fit& fit) {
  const int colour = static_cast<int>(plot.series.size() / 2);
  io::Series points{label, {}, {}, io::Series::kDots, colour}, curve{"", {}, {}, io::Series::kLine, colour};
  std::vector<Tally> shown = data;
  std::erase_if(shown, [&](const Tally& tally) { return plot.log_x && tally.level <= 0; });
  for (const Tally& tally : binned(shown)) add_share(points, tally);
  std::vector<double> levels(shown.size());
  std::ranges::transform(shown, levels.begin(), &Tally::level);
  constexpr int kSegments = 120;
  for (int i = 0; i <= kSegments && !levels.empty(); ++i) {
    const auto [first, last] = std::ranges::minmax(levels);
    const double share = 1.0 * i / kSegments;
    curve.x.push_back(plot.log_x ? first * std::pow(last / first, share) : std::lerp(first, last, share));
    curve.y.push_back(fit.at(curve.x.back()));
  }
  plot.series.insert(plot.series.end(), {points, curve});
}

}  // namespace bipole
