#include "experiments/papers/sample.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace bipole::papers {

Values Sample::each(const std::string& name, std::size_t index) const {
  Values values;
  for (const Measures* seed : seeds_) values.push_back(seed->values.at(name).at(index));
  return values;
}

Sample::Estimate Sample::estimate(const std::string& name, std::size_t index) const {
  Values values = each(name, index);
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (2 * values.size() < seeds_.size() || values.empty()) return {.mean = NAN, .margin = NAN};
  const double middle = mean(values);
  if (values.size() == 1) return {.mean = middle, .margin = 0};
  double squares = 0;
  for (const double value : values) squares += std::pow(value - middle, 2);
  constexpr std::array kStudent{12.706, 4.303, 3.182, 2.776};  // by degrees of freedom
  const auto count = static_cast<double>(values.size());
  return {.mean = middle,
          .margin = kStudent.at(values.size() - 2) * std::sqrt(squares / (count - 1) / count)};
}

Values Sample::operator[](const std::string& name) const {
  Values means(seeds_[0]->values.at(name).size());
  for (std::size_t i = 0; i < means.size(); ++i) means[i] = at(name, i);
  return means;
}

std::string Sample::text(const std::string& name, int decimals, std::size_t index) const {
  const auto [middle, margin] = estimate(name, index);
  return spell(middle, decimals) +
         (seeds() > 1 && !std::isnan(middle) ? " ± " + spell(margin, decimals) : "");
}

std::string Sample::text(const std::string& name, int decimals, const std::vector<std::string>& labels,
                         std::size_t first) const {
  std::string all;
  for (std::size_t i = 0; i < labels.size(); ++i)
    all += (i == 0 ? "" : "; ") + labels[i] + ": " + text(name, decimals, first + i);
  return all;
}

io::Series Sample::series(const std::string& label, const std::string& name, const Values& x,
                          io::Series::Style style) const {
  io::Series series{.label = label, .x = x, .y = {}, .style = style};
  for (std::size_t i = 0; i < x.size(); ++i) {
    const auto [middle, margin] = estimate(name, i);
    series.y.push_back(middle);
    series.low.push_back(middle - margin);
    series.high.push_back(middle + margin);
  }
  // A quantity that is never negative has its intervals cut at zero, which also keeps the axis there.
  constexpr double kRounding = 1e-3;
  if (std::ranges::none_of(series.y, [](double value) { return value < -kRounding; })) {
    for (double& low : series.low) low = std::max(low, 0.0);
  }
  return series;
}

io::Series Sample::shares(const std::string& label, const std::string& name, const Values& x,
                          io::Series::Style style) const {
  io::Series shares = series(label, name, x, style);
  for (double& high : shares.high) high = std::min(high, 1.0);
  return shares;
}

}  // namespace bipole::papers
