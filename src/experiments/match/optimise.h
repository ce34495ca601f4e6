// The search for the likeliest parameters.
#pragma once

#include <functional>

#include "bipole/parameters.h"
#include "experiments/match/spread.h"

namespace bipole::match {

struct Optimum {
  Values values;
  std::vector<std::pair<double, double>> intervals{};  ///< 95%
  std::vector<std::string> warnings{};
};

/// From the values that `start` has for `keys`. The same likelihoods always lead to the same points.
/// `log_likelihood` may give minus infinity. The variances are `inflation` times as large as it says.
Optimum maximise(const Parameters& start, const std::vector<std::string>& keys,
                 const std::function<double(const Values&)>& log_likelihood, double inflation);

/// Throws InputError unless `maximise` can take these.
void check_free(const Parameters& start, const std::vector<std::string>& keys);

}  // namespace bipole::match
