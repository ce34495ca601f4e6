// How far parameters can move from their likeliest values, alone or together.
#pragma once

#include <functional>
#include <vector>

namespace bipole::match {

using Values = std::vector<double>;

/// The likelihood round its optimum, taken as a normal distribution.
class Spread {
 public:
  /// `loss` is that in log-likelihood for a move from the optimum. Its 95% ends are where that reaches
  /// `limit`.
  Spread(std::size_t count, const std::function<double(const Values&)>& loss, double limit);

  /// To the end of a parameter's interval, when the others make up for it.
  double reach(std::size_t index) const;
  double correlation(std::size_t first, std::size_t second) const;

 private:
  double product(std::size_t first, std::size_t second) const;

  std::vector<Values> moves_;  // conjugate, and each as long as loses the limit
};

}  // namespace bipole::match
