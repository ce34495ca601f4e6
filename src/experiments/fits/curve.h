// A psychometric curve, and how likely it makes the data.
#pragma once

#include <cmath>

#include "bipole/fit.h"

namespace bipole::fits {

using Data = std::vector<Tally>;

/// F is a sigmoid of slope · (axis - location), where the axis is the level or its log.
struct Curve {
  enum class Function { kWeibull, kGauss, kLogistic, kGumbel };

  /// What the options leave free is NaN.
  explicit Curve(const FitOptions& options);

  double axis(double level) const { return is_logarithmic ? std::log(level) : level; }
  double sigmoid(double z) const;
  double inverse(double share) const;
  double operator()(double level) const {
    return guess + (1 - guess - lapse) * sigmoid(slope * (axis(level) - location));
  }
  /// The argument of the sigmoid at which the whole curve reaches `share`; NaN if it never does.
  double argument_at(double share) const { return inverse((share - guess) / (1 - guess - lapse)); }
  double level_at(double share) const;
  /// From 5% to 95% of the sigmoid, at a slope of 1.
  double unit_width() const { return inverse(0.95) - inverse(0.05); }
  std::vector<Estimate> estimates(const FitOptions& options) const;

  Function function;
  bool is_logarithmic;
  double guess, lapse;
  double location = NAN, slope = NAN;
  double eta;  ///< a block's share varies by eta² · p · (1 - p) round the curve's p
};

double share_of(const Tally& tally);
Tally operator+(Tally sum, const Tally& more);

/// Binomial, or beta-binomial with an `eta`; without the binomial coefficient.
double log_likelihood(const Tally& tally, double p, double eta = 0);
double log_likelihood(const Data& data, const Curve& curve);
/// Binomial, whatever the curve's eta.
double deviance(const Data& data, const Curve& curve);

}  // namespace bipole::fits
