#include "experiments/training/descent.h"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <stdexcept>

namespace bipole::training {

void adam(const Descent& descent, double rate,
          const std::function<std::vector<std::vector<int>>(int)>& batches) {
  constexpr double kFirstDecay = 0.9, kSecondDecay = 0.99, kTiny = 1e-30, kLeastRate = 1e-9;
  // The mean weighs step t by about t to this power (Shamir & Zhang 2013), and so spans the last eighth or
  // so.
  constexpr int kRecency = 8, kLeastWait = 3;
  struct State {
    Point point, mean, first, second;
    int steps = 0;
  };
  State now{descent.start, descent.start, Point(descent.start.size()), Point(descent.start.size())},
      before = now;
  for (int epoch = 1, slowed_at = 0;; ++epoch) {
    for (const std::vector<int>& rows : batches(epoch)) {
      const std::optional<Descent::Slope> slope = descent.slope(now.point, rows, epoch);
      if (!slope) {
        descent.on_step_taken_back();
        now = before;
        rate /= 2;
        continue;
      }
      before = now;
      ++now.steps;
      for (std::size_t i = 0; i < now.point.size(); ++i) {
        now.first[i] = std::lerp(slope->gradient[i], now.first[i], kFirstDecay);
        now.second[i] = std::lerp(slope->gradient[i] * slope->gradient[i], now.second[i], kSecondDecay);
        const double way = now.first[i] / (1 - std::pow(kFirstDecay, now.steps));
        const double size = std::sqrt(now.second[i] / (1 - std::pow(kSecondDecay, now.steps)));
        now.point[i] =
            std::clamp(now.point[i] - rate * way / (size + kTiny), descent.low[i], descent.high[i]);
        now.mean[i] = std::lerp(now.mean[i], now.point[i], (kRecency + 1.0) / (kRecency + now.steps));
      }
    }
    const std::optional<int> since_best = descent.end_epoch(now.mean);
    if (!since_best || rate < kLeastRate) return;
    if (std::min(*since_best, epoch - slowed_at) < std::max(kLeastWait, epoch / kRecency)) continue;
    rate /= 2;
    slowed_at = epoch;
  }
}

void lbfgs(const Descent& descent, const std::vector<int>& rows) {
  const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> optimiser(
      nlopt_create(NLOPT_LD_LBFGS, descent.start.size()), nlopt_destroy);
  Point best = descent.start;
  double lowest = INFINITY, scale = 0;
  bool is_over = false;
  std::exception_ptr failure;
  std::function<double(const Point&, double*)> objective = [&](const Point& point, double* gradient) {
    constexpr double kFirstStep = 0.1, kWall = 10;
    std::fill_n(gradient, point.size(), 0.0);
    try {
      const std::optional<Descent::Slope> slope = is_over ? std::nullopt : descent.slope(point, rows, 0);
      if (!slope) {
        if (!is_over) descent.on_step_taken_back();
        return lowest * scale + kWall * (1 + std::abs(lowest * scale));
      }
      // NLopt's first step is the gradient itself, and its tolerances are absolute.
      if (scale == 0)
        scale = kFirstStep / std::max(1e-30, std::abs(std::ranges::max(slope->gradient, {}, [](double each) {
                                        return std::abs(each);
                                      })));
      std::ranges::transform(slope->gradient, gradient, [&](double each) { return each * scale; });
      if (slope->loss < lowest) {
        is_over = std::isfinite(lowest) && !descent.end_epoch(point);
        lowest = slope->loss;
        best = point;
      }
      if (is_over) nlopt_force_stop(optimiser.get());
      return slope->loss * scale;
    } catch (...) {
      failure = std::current_exception();
      is_over = true;
      nlopt_force_stop(optimiser.get());
      return HUGE_VAL;
    }
  };
  const auto call = [](unsigned size, const double* at, double* gradient, void* function) {
    return (*static_cast<decltype(objective)*>(function))({at, at + size}, gradient);
  };
  constexpr double kTolerance = 1e-7, kWorthAnother = 1e-3;
  constexpr int kStoredSteps = 50;
  nlopt_set_min_objective(optimiser.get(), call, &objective);
  nlopt_set_lower_bounds(optimiser.get(), descent.low.data());
  nlopt_set_upper_bounds(optimiser.get(), descent.high.data());
  nlopt_set_ftol_rel(optimiser.get(), kTolerance);
  nlopt_set_vector_storage(optimiser.get(), kStoredSteps);
  // A kink or rounding can end a line search early, so it starts again while that helps.
  for (bool helps = true; helps && !is_over; scale = 0) {
    const double before = lowest;
    Point point = best;
    double value = 0;
    nlopt_optimize(optimiser.get(), point.data(), &value);
    helps = before - lowest > kWorthAnother * std::abs(lowest);
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace bipole::training
