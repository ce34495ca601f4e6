#include "experiments/papers/lab.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bipole/error.h"

namespace bipole::papers {

std::unique_ptr<Backend> Lab::backend() const { return make_backend(settings.resources); }

std::unique_ptr<Simulation> Lab::wire(const Changes& changes, const Shape& input) const {
  check_stop();
  Config changed = config;
  changed.parameters = with(config.parameters, changes);
  return std::make_unique<Simulation>(changed, input, backend(), settings.resources.max_memory);
}

void Lab::play(Simulation& simulation, const stimuli::Stimulus& stimulus) const {
  check_stop();
  simulation.reset();
  for (int t = 0; t < stimulus.frames; ++t) simulation.step(stimulus.frame(t).values);
}

void Lab::check_stop() const {
  if (listener_.stop_requested())
    throw Interrupted("interrupted in " + config.model + "; the report holds the models before it");
}

Changes preset_changes(const std::string& model, const std::string& preset) {
  const std::shared_ptr<const ModelKind> kind = find_model(model);
  const Parameters paper = kind->preset("paper").parameters();
  const Parameters other = kind->preset(preset).parameters();
  Changes changes;
  for (std::size_t i = 0; i < other.entries().size(); ++i) {
    const Parameters::Entry& entry = other.entries()[i];
    if (entry.value != paper.entries()[i].value) changes.emplace_back(entry.key, entry.value);
  }
  return changes;
}

Array read(Simulation& simulation, const std::string& name) {
  Array array;
  simulation.read(name, array);
  return array;
}

std::string list(const Values& values, int decimals) {
  std::string text;
  for (const double value : values)
    text +=
        (text.empty() ? "" : " ") + (std::isnan(value) ? "none" : fmt::format("{:.{}f}", value, decimals));
  return text;
}

double mean(const Values& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}
double largest(const Values& values) { return std::ranges::max(values); }
double deviation(const Values& values) {
  const double power = std::inner_product(values.begin(), values.end(), values.begin(), 0.0) /
                       static_cast<double>(values.size());
  return std::sqrt(std::max(0.0, power - std::pow(mean(values), 2)));
}

Values counting(std::size_t count, double first) {
  Values values(count);
  std::iota(values.begin(), values.end(), first);
  return values;
}

bool rises(const Values& values, double slack) {
  return values.back() > values.front() && std::ranges::adjacent_find(values, [&](double a, double b) {
                                             return !(b >= a - slack);
                                           }) == values.end();
}
bool falls(Values values, double slack) {
  std::ranges::reverse(values);
  return rises(values, slack);
}
bool near(double measured, double paper, double share) {
  return std::abs(measured - paper) <= share * std::abs(paper);
}

double area_under_roc(const Values& present, const Values& absent, double noise) {
  double sum = 0;
  for (const double hit : present) {
    for (const double other : absent) sum += std::erfc((other - hit) / (2 * noise)) / 2;
  }
  return sum / static_cast<double>(present.size() * absent.size());
}

}  // namespace bipole::papers
