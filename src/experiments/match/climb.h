// The search for the likeliest parameters.
#pragma once

#include <functional>

#include "bipole/parameters.h"

namespace bipole::match {

using Values = std::vector<double>;

struct Summit {
  Values values;
  std::vector<std::string> warnings{};
};

/// From the values that `start` has for `keys`. The same likelihoods always lead to the same points.
/// `log_likelihood` may give minus infinity.
Summit climb(const Parameters& start, const std::vector<std::string>& keys,
             const std::function<double(const Values&)>& log_likelihood);

/// Throws InputError unless `climb` can take these.
void check_free(const Parameters& start, const std::vector<std::string>& keys);

}  // namespace bipole::match
