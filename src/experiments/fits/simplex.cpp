#include "experiments/fits/simplex.h"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <memory>

namespace bipole::fits {

std::vector<double> Simplex::maximise(const std::function<double(std::span<const double>)>& objective) const {
  std::vector<double> point, steps, lows, highs;
  for (const Dimension& each : dimensions) {
    // A simplex that starts on a bound stays there.
    point.push_back(std::clamp(each.start, each.low + each.step / 10, each.high - each.step / 10));
    steps.push_back(each.step);
    lows.push_back(each.low);
    highs.push_back(each.high);
  }
  const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> optimiser(
      nlopt_create(NLOPT_LN_NELDERMEAD, point.size()), nlopt_destroy);
  std::exception_ptr failure;
  std::function<double(std::span<const double>)> guarded = [&](std::span<const double> at) -> double {
    try {
      return objective(at);
    } catch (...) {
      failure = std::current_exception();
      nlopt_force_stop(optimiser.get());
      return -HUGE_VAL;
    }
  };
  const auto call = [](unsigned size, const double* at, double* /*gradient*/, void* function) {
    return (*static_cast<decltype(guarded)*>(function))({at, size});
  };
  nlopt_set_max_objective(optimiser.get(), call, &guarded);
  nlopt_set_lower_bounds(optimiser.get(), lows.data());
  nlopt_set_upper_bounds(optimiser.get(), highs.data());
  nlopt_set_initial_step(optimiser.get(), steps.data());
  nlopt_set_xtol_abs1(optimiser.get(), tolerance);
  nlopt_set_maxeval(optimiser.get(), most_evaluations);
  double value = 0;
  nlopt_optimize(optimiser.get(), point.data(), &value);
  if (failure) std::rethrow_exception(failure);
  return point;
}

}  // namespace bipole::fits
