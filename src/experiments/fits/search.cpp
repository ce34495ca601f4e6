#include "experiments/fits/search.h"

#include <algorithm>

#include "experiments/fits/simplex.h"

namespace bipole::fits {
namespace {

constexpr double kMostLapses = 0.2, kMostGuesses = 0.75, kLargestEta = 0.9;

/// The share in the quarter of the levels where the curve is lowest.
double share_at_the_foot(const Data& data, int sign) {
  Tally foot;
  for (std::size_t i = 0; i <= data.size() / 4; ++i) foot = foot + data[sign > 0 ? i : data.size() - 1 - i];
  return share_of(foot);
}

}  // namespace

Search::Search(const Data& data, const FitOptions& options)
    : options_(options),
      base_(options),
      ranges_{{.step = 0.05, .low = -10, .high = 10}, {.step = 0.2, .low = -3, .high = 9}} {
  const auto is_on_axis = [&](const Tally& tally) { return std::isfinite(base_.axis(tally.level)); };
  const double first = base_.axis(std::ranges::find_if(data, is_on_axis)->level);
  const double last = base_.axis(data.back().level);
  middle_ = (first + last) / 2;
  range_ = last - first;
  const auto add_rate = [&](double Curve::*rate, double step, double high) {
    rates_.push_back(rate);
    ranges_.push_back({.step = step, .low = 0, .high = high});
  };
  if (!options.lapse) {
    const double room = std::isnan(base_.guess) ? kMostLapses : (1 - base_.guess) / 2;
    add_rate(&Curve::lapse, 0.01, std::min(kMostLapses, room));
  }
  if (options.guess_rule == FitOptions::Guess::kFree)
    add_rate(&Curve::guess, 0.02, kMostGuesses * (1 - options.lapse.value_or(0)));
  if (options.overdispersion) add_rate(&Curve::eta, 0.05, kLargestEta);
}

std::optional<Search::Coordinate> Search::coordinate_of(const std::string& estimate) const {
  if (estimate == "alpha" || estimate == "threshold") return Coordinate{};
  if (estimate == "threshold75") return Coordinate{.share = 0.75};
  if (estimate == "threshold_at") return Coordinate{.share = options_.threshold.value_or(NAN)};
  if (estimate == "beta" || estimate == "width") return Coordinate{.index = Coordinate::kSteepness};
  const bool is_guess = estimate == "guess" && options_.guess_rule == FitOptions::Guess::kFree;
  const auto rate = std::ranges::find(rates_, estimate == "eta" ? &Curve::eta
                                              : is_guess        ? &Curve::guess
                                                                : &Curve::lapse);
  if (rate == rates_.end()) return std::nullopt;
  return Coordinate{.index = Coordinate::kFirstRate + static_cast<int>(rate - rates_.begin())};
}

double Search::value_of(const Coordinate& coordinate, const Curve& curve) const {
  if (coordinate.index == Coordinate::kSteepness) return std::log(std::abs(curve.slope) * range_);
  if (coordinate.index >= Coordinate::kFirstRate)
    return curve.*rates_[coordinate.index - Coordinate::kFirstRate];
  const double beside = std::isnan(coordinate.share) ? 0 : curve.argument_at(coordinate.share) / curve.slope;
  return (curve.location + beside - middle_) / range_;
}

Curve Search::placed(Curve curve, double place, double steepness, int sign) const {
  curve.location = middle_ + place * range_;
  curve.slope = sign * std::exp(steepness) / range_;
  if (options_.guess_rule == FitOptions::Guess::kTied) curve.guess = curve.lapse;
  return curve;
}

Curve Search::from_grid(const Data& data, int sign, double lapse) const {
  Curve plain = base_;
  plain.lapse = lapse;
  if (options_.overdispersion) plain.eta = 0.1;
  if (options_.guess_rule == FitOptions::Guess::kFree)
    plain.guess = std::min(share_at_the_foot(data, sign), 0.5 * (1 - plain.lapse));
  Curve start = plain;
  double likeliest = -HUGE_VAL;
  for (int steepness = 0; steepness < 8; ++steepness) {
    for (int place = -10; place <= 10; ++place) {
      const Curve curve = placed(plain, place / 12.0, steepness * 0.7, sign);
      const double likelihood = log_likelihood(data, curve);
      if (likelihood <= likeliest) continue;
      likeliest = likelihood;
      start = curve;
    }
  }
  return polish(data, polish(data, start));
}

Curve Search::best(const Data& data) const {
  // A shallow curve with no lapses and a steep one with many may both be summits.
  const std::vector<double> lapses = options_.lapse
                                         ? std::vector{*options_.lapse}
                                         : std::vector{0.005, ranges_[Coordinate::kFirstRate].high / 3};
  std::vector<Curve> curves;
  for (const int sign : {1, -1}) {
    for (const double lapse : lapses) curves.push_back(from_grid(data, sign, lapse));
  }
  const auto likelihood = [&](const Curve& curve) { return log_likelihood(data, curve); };
  const Curve likeliest = std::ranges::max(curves, {}, likelihood);
  if (options_.lapse) return likeliest;
  // Lapses that explain nothing are left out.
  const Curve without = climb(data, likeliest, {.index = Coordinate::kFirstRate}, 0);
  return likelihood(without) > likelihood(likeliest) - 1e-6 ? without : likeliest;
}

Curve Search::climb(const Data& data, const Curve& start, const Coordinate& held, double value) const {
  const int sign = start.slope > 0 ? 1 : -1;
  const bool holds = !std::isnan(value);
  Simplex simplex{.dimensions = {}, .tolerance = tolerance_};
  for (int index = 0; index < freedom(); ++index) {
    if (holds && index == held.index) continue;
    const Range& range = ranges_[index];
    simplex.dimensions.push_back({.start = value_of({.index = index}, start),
                                  .step = range.step,
                                  .low = range.low,
                                  .high = range.high});
  }
  const auto curve_at = [&](std::span<const double> point) {
    const auto at = [&](int index) {
      return holds && index == held.index ? value : point[holds && index > held.index ? index - 1 : index];
    };
    Curve curve = base_;
    for (int i = 0; i < std::ssize(rates_); ++i) curve.*rates_[i] = at(Coordinate::kFirstRate + i);
    curve = placed(curve, at(Coordinate::kPlace), at(Coordinate::kSteepness), sign);
    if (!std::isnan(held.share)) curve.location -= curve.argument_at(held.share) / curve.slope;
    return curve;
  };
  return curve_at(simplex.maximise([&](std::span<const double> point) {
    const Curve curve = curve_at(point);
    return std::isnan(curve.location) ? -1e300 : log_likelihood(data, curve);
  }));
}

}  // namespace bipole::fits
