#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace bipole {

/// The trials at one stimulus level.
struct Tally {
  double level = 0;
  std::int64_t correct = 0;
  std::int64_t total = 0;
};

struct FitOptions {
  std::string function = "weibull";  ///< weibull, gauss, logistic or gumbel
  double guess = 0.5;
  std::optional<double> lapse{};  ///< empty to fit it
  int resamples = 1000;           ///< simulated observers, which check the fit; with 0 there are no intervals
  std::uint32_t seed = 0;

  enum class Guess { kFixed, kFree, kTied };
  Guess guess_rule = Guess::kFixed;   ///< a tied guess rate equals the lapse rate
  std::optional<double> threshold{};  ///< a share on the curve, whose level is the estimate `threshold_at`
  bool logarithmic = false;           ///< the function runs over ln(level), as a Weibull always does
  /// Each tally of several trials is a block, whose share scatters round the curve (beta-binomial).
  bool overdispersion = false;
};

/// A value with its 95% interval, from the profile likelihood. All three are NaN where the data do not fix
/// it.
struct Estimate {
  std::string name;
  double value = 0, low = 0, high = 0;
};

/// p(level) = guess + (1 - guess - lapse) · F(level)
struct Fit {
  FitOptions options;
  /// `threshold75`; `alpha` and `beta` of a Weibull, else `threshold` (the midpoint) and `width` (5% to 95%);
  /// and `lapse`. A curve that falls with the level has a negative beta or width. The options may add
  /// `guess`, `threshold_at` and `eta`.
  std::vector<Estimate> estimates{};
  double deviance = 0;
  std::vector<std::string> warnings{};
  std::vector<std::vector<double>> resampled{};  ///< each estimate's values for those observers

  const Estimate& operator[](const std::string& name) const;
  /// The share of correct answers on the fitted curve.
  double at(double level) const;
};

/// Maximum likelihood. Tallies at the same level are pooled.
Fit fit(const std::vector<Tally>& data, const FitOptions& options = {});

/// `first` minus `second` for each estimate, from fits with the same options to separate trials.
std::vector<Estimate> difference(const Fit& first, const Fit& second);

}  // namespace bipole
