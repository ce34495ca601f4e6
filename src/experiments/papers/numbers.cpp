#include "experiments/papers/numbers.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bipole::papers {

double mean(const Values& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}
double largest(const Values& values) { return std::ranges::max(values); }
double smallest(const Values& values) { return std::ranges::min(values); }
std::size_t place_of_largest(const Values& values) {
  return std::ranges::max_element(values) - values.begin();
}

Values counting(std::size_t count, double first) {
  Values values(count);
  std::iota(values.begin(), values.end(), first);
  return values;
}

Values part(const Values& values, std::size_t first, std::size_t end) {
  return {values.begin() + static_cast<std::ptrdiff_t>(first),
          values.begin() + static_cast<std::ptrdiff_t>(end)};
}

Values histogram(const Values& values, double low, double high, int bins) {
  Values shares(bins);
  for (const double value : values) {
    const auto bin = static_cast<int>(std::clamp((value - low) / (high - low) * bins, 0.0, bins - 1.0));
    shares[bin] += 1.0 / static_cast<double>(values.size());
  }
  return shares;
}

Values bin_middles(double low, double high, int bins) {
  Values middles = counting(bins, 0.5);
  for (double& middle : middles) middle = std::lerp(low, high, middle / bins);
  return middles;
}

bool rises(const Values& values, double slack) {
  const auto dips = [&](double earlier, double later) { return !(later >= earlier - slack); };
  return values.back() > values.front() && std::ranges::adjacent_find(values, dips) == values.end();
}

bool falls(Values values, double slack) {
  std::ranges::reverse(values);
  return rises(values, slack);
}

bool near(double measured, double paper, double share) {
  return std::abs(measured - paper) <= share * std::abs(paper);
}

std::string spell(double value, int decimals) {
  if (!std::isfinite(value)) return "none";
  const bool rounds_to_zero = std::abs(value) < 0.5 * std::pow(10, -decimals);
  return fmt::format("{:.{}f}", rounds_to_zero ? 0.0 : value, decimals);
}

std::vector<std::string> labels(const Values& values, const std::string& unit, const std::string& before) {
  std::vector<std::string> texts;
  for (const double value : values) texts.push_back(fmt::format("{}{:g}{}", before, value, unit));
  return texts;
}

}  // namespace bipole::papers
