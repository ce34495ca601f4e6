#include "experiments/papers/transparency/directions.h"

#include <fmt/format.h>

#include <algorithm>

#include "experiments/papers/pictures.h"

namespace bipole::papers::transparency {
namespace {

constexpr double kBinWidth = 360.0 / kBins, kFirst = -135;

int channel_of(double degrees) { return static_cast<int>(std::lround((degrees + 360) / kBinWidth)) % kBins; }

}  // namespace

Values bin_directions() {
  Values angles = counting(kBins);
  for (double& angle : angles) angle = kFirst + angle * kBinWidth;
  return angles;
}

int bin_of(double degrees) { return channel_of(degrees - kFirst); }

std::unique_ptr<Simulation> played(const Lab& lab, const stimuli::Stimulus& stimulus,
                                   const Changes& changes) {
  const std::vector<int> shape = stimulus.frame(0).shape;
  auto model = lab.wire(Changes{{"directions", kBins}, {"mt_stride", 5}} + changes, {shape[1], shape[0]});
  lab.play(*model, stimulus);
  return model;
}

Values by_direction(Simulation& model, const std::function<bool(int, int)>& inside) {
  const Array map = read(model, "directions");
  const int width = map.shape[2], places = map.shape[1] * width;
  Values bins;
  for (const double direction : bin_directions()) {
    Values activity;
    for (int i = 0; i < places; ++i) {
      if (inside(i % width, i / width)) activity.push_back(map.values[channel_of(direction) * places + i]);
    }
    bins.push_back(mean(activity));
  }
  return bins;
}

Values peaks(const Values& bins) {
  Values found;
  for (int d = 0; d < kBins; ++d) {
    if (bins[d] > bins[(d + kBins - 1) % kBins] && bins[d] >= bins[(d + 1) % kBins] &&
        bins[d] > 0.3 * largest(bins))
      found.push_back(bin_directions()[d]);
  }
  return found;
}

std::string spell_peaks(const Values& bins) {
  return peaks(bins).empty() ? "none" : fmt::format("{}", fmt::join(labels(peaks(bins), "°"), " and "));
}

bool has_peaks(const Values& bins, const Values& wanted) {
  return std::ranges::equal(peaks(bins), wanted,
                            [](double a, double b) { return std::abs(a - b) <= kBinWidth; });
}

io::Plot direction_plot(const std::string& title, const Sample& sample,
                        const std::vector<std::string>& names) {
  io::Plot plot{
      .title = title, .x_label = kDirectionLabel, .y_label = "MT activity", .x_ticks = {-90, 0, 90, 180}};
  for (const std::string& name : names)
    plot.series.push_back(sample.series(name, name, bin_directions(), io::Series::kLine));
  return plot;
}

void show_directions(Lab& lab, const std::string& row, Simulation& model, const Values& directions) {
  if (!lab.draws()) return;
  show_activity(lab, row, "V1", read(model, "v1"));
  const Array all = read(model, "directions");
  for (const double direction : directions) {
    Array map({all.shape[1], all.shape[2]});
    std::copy_n(all.values.begin() + channel_of(direction) * std::ssize(map.values), map.values.size(),
                map.values.begin());
    show_activity(lab, row, fmt::format("MT for {:g}°", direction), map, std::ranges::max(all.values));
  }
}

}  // namespace bipole::papers::transparency
