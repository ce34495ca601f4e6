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
    : base_(options),
      is_tied_(options.guess_rule == FitOptions::Guess::kTied),
      has_free_guess_(options.guess_rule == FitOptions::Guess::kFree) {
  const auto is_on_axis = [&](const Tally& tally) { return std::isfinite(base_.axis(tally.level)); };
  const double first = base_.axis(std::ranges::find_if(data, is_on_axis)->level);
  const double last = base_.axis(data.back().level);
  middle_ = (first + last) / 2;
  range_ = last - first;
  if (!options.lapse) {
    const double room = std::isnan(base_.guess) ? kMostLapses : (1 - base_.guess) / 2;
    rates_.push_back(
        {.member = &Curve::lapse, .start = 0.02, .step = 0.01, .high = std::min(kMostLapses, room)});
  }
  if (has_free_guess_) {
    const double high = kMostGuesses * (1 - options.lapse.value_or(0));
    rates_.push_back({.member = &Curve::guess, .start = 0, .step = 0.02, .high = high});
  }
  if (options.overdispersion)
    rates_.push_back({.member = &Curve::eta, .start = 0.1, .step = 0.05, .high = kLargestEta});
}

Curve Search::placed(Curve curve, double place, double steepness, int sign) const {
  curve.location = middle_ + place * range_;
  curve.slope = sign * std::exp(steepness) / range_;
  if (is_tied_) curve.guess = curve.lapse;
  return curve;
}

Curve Search::from_grid(const Data& data, int sign) const {
  Curve plain = base_;
  for (const Rate& rate : rates_) plain.*rate.member = rate.start;
  if (has_free_guess_) plain.guess = std::min(share_at_the_foot(data, sign), 0.5 * (1 - plain.lapse));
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
  const Curve rising = from_grid(data, 1);
  const Curve falling = from_grid(data, -1);
  return log_likelihood(data, falling) > log_likelihood(data, rising) ? falling : rising;
}

Curve Search::polish(const Data& data, const Curve& start) const {
  const int sign = start.slope > 0 ? 1 : -1;
  Simplex simplex{{{.start = (start.location - middle_) / range_, .step = 0.05, .low = -10, .high = 10},
                   {.start = std::log(std::abs(start.slope) * range_), .step = 0.2, .low = -3, .high = 9}}};
  for (const Rate& rate : rates_)
    simplex.dimensions.push_back(
        {.start = start.*rate.member, .step = rate.step, .low = 0, .high = rate.high});
  const auto curve_at = [&](std::span<const double> point) {
    Curve curve = base_;
    for (std::size_t i = 0; i < rates_.size(); ++i) curve.*rates_[i].member = point[2 + i];
    return placed(curve, point[0], point[1], sign);
  };
  return curve_at(
      simplex.maximise([&](std::span<const double> point) { return log_likelihood(data, curve_at(point)); }));
}

}  // namespace bipole::fits
