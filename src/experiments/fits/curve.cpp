#include "experiments/fits/curve.h"

#include <algorithm>
#include <numbers>

#include "runtime/names.h"

namespace bipole::fits {
namespace {

Curve::Function function_of(const FitOptions& options) {
  require_one_of("`function`", options.function, {"weibull", "gauss", "logistic", "gumbel"});
  if (options.function == "weibull") return Curve::Function::kWeibull;
  if (options.function == "gumbel") return Curve::Function::kGumbel;
  return options.function == "gauss" ? Curve::Function::kGauss : Curve::Function::kLogistic;
}

/// ln of base · (base + 1) · .. over `count` factors.
double log_rising(double base, double count) {
  int sign = 0;  // std::lgamma would write it to a global, which threads share
  return lgamma_r(base + count, &sign) - lgamma_r(base, &sign);
}

double fixed_guess(const FitOptions& options) {
  if (options.guess_rule == FitOptions::Guess::kFixed) return options.guess;
  return options.guess_rule == FitOptions::Guess::kTied ? options.lapse.value_or(NAN) : NAN;
}

}  // namespace

Curve::Curve(const FitOptions& options)
    : function(function_of(options)),
      is_logarithmic(function == Function::kWeibull || options.logarithmic),
      guess(fixed_guess(options)),
      lapse(options.lapse.value_or(NAN)),
      eta(options.overdispersion ? NAN : 0) {}

double Curve::sigmoid(double z) const {
  if (function == Function::kWeibull) return -std::expm1(-std::exp(z));
  if (function == Function::kGumbel) return -std::expm1(-std::numbers::ln2 * std::exp(z));
  return function == Function::kGauss ? std::erfc(-z / std::numbers::sqrt2) / 2 : 1 / (1 + std::exp(-z));
}

double Curve::inverse(double share) const {
  if (!(share > 0 && share < 1)) return NAN;
  if (function == Function::kWeibull) return std::log(-std::log1p(-share));
  if (function == Function::kGumbel) return std::log(-std::log1p(-share) / std::numbers::ln2);
  if (function == Function::kLogistic) return std::log(share / (1 - share));
  // Newton's steps from the middle never overshoot.
  double z = 0;
  for (int i = 0; i < 60; ++i) {
    const double step = (share - sigmoid(z)) * std::sqrt(2 * std::numbers::pi) * std::exp(z * z / 2);
    z += step;
    if (std::abs(step) < 1e-9) break;
  }
  return z;
}

double Curve::level_at(double share) const {
  const double place = location + argument_at(share) / slope;
  return is_logarithmic ? std::exp(place) : place;
}

std::vector<Estimate> Curve::estimates(const FitOptions& options) const {
  const double middle = is_logarithmic ? std::exp(location) : location;
  std::vector<Estimate> all{{"threshold75", level_at(0.75)}};
  if (function == Function::kWeibull) {
    all.insert(all.end(), {{"alpha", middle}, {"beta", slope}});
  } else {
    all.insert(all.end(), {{"threshold", middle}, {"width", unit_width() / slope}});
  }
  all.push_back({"lapse", lapse});
  if (options.guess_rule != FitOptions::Guess::kFixed) all.push_back({"guess", guess});
  if (options.threshold) all.push_back({"threshold_at", level_at(*options.threshold)});
  if (options.overdispersion) all.push_back({"eta", eta});
  return all;
}

double share_of(const Tally& tally) {
  return static_cast<double>(tally.correct) / static_cast<double>(tally.total);
}

Tally operator+(Tally sum, const Tally& more) {
  return {.level = more.level, .correct = sum.correct + more.correct, .total = sum.total + more.total};
}

double log_likelihood(const Tally& tally, double p, double eta) {
  p = std::clamp(p, 1e-15, 1 - 1e-15);
  const auto right = static_cast<double>(tally.correct);
  const auto wrong = static_cast<double>(tally.total - tally.correct);
  constexpr double kLeastEta = 1e-4;  // below it, the gamma functions lose more than the binomial does
  if (eta < kLeastEta)
    return (right > 0 ? right * std::log(p) : 0) + (wrong > 0 ? wrong * std::log1p(-p) : 0);
  const double weight = 1 / (eta * eta) - 1;
  return log_rising(weight * p, right) + log_rising(weight * (1 - p), wrong) -
         log_rising(weight, right + wrong);
}

double log_likelihood(const Data& data, const Curve& curve) {
  double sum = 0;
  for (const Tally& tally : data) sum += log_likelihood(tally, curve(tally.level), curve.eta);
  return sum;
}

double deviance(const Data& data, const Curve& curve) {
  double sum = 0;
  for (const Tally& tally : data)
    sum += log_likelihood(tally, share_of(tally)) - log_likelihood(tally, curve(tally.level));
  return 2 * sum;
}

}  // namespace bipole::fits
