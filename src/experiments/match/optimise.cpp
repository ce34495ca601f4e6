#include "experiments/match/optimise.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bipole/error.h"
#include "experiments/fits/simplex.h"

namespace bipole::match {
namespace {

/// A parameter on an axis where 0 is its start and 1 a factor of e. If it may be negative, the axis is linear
/// round zero, so that the search can pass through.
class Dimension {
 public:
  explicit Dimension(const Parameters::Entry& entry)
      : start_(std::get<double>(entry.value)), low_(entry.low), high_(entry.high) {
    constexpr double kLinearBelow = 0.02;  // of the start
    if (low_ < 0) unit_ = start_ == 0 ? std::min(1.0, high_ - low_) / 10 : kLinearBelow * std::abs(start_);
  }

  /// With six digits, which is finer than the search goes.
  double value(double place) const {
    const double along = transformed(start_) + place;
    const double exact = unit_ > 0 ? unit_ * std::sinh(along) : std::exp(along);
    return std::clamp(std::stod(fmt::format("{:.6g}", exact)), low_, high_);
  }
  double lowest() const { return std::max(-kFurthest, transformed(low_) - transformed(start_)); }
  double highest() const { return std::min(kFurthest, transformed(high_) - transformed(start_)); }

 private:
  static constexpr double kFurthest = 16;
  double transformed(double value) const { return unit_ > 0 ? std::asinh(value / unit_) : std::log(value); }

  double start_, low_, high_;
  double unit_ = 0;
};

class Optimiser {
 public:
  Optimiser(std::vector<Dimension> dimensions, const std::function<double(const Values&)>& log_likelihood)
      : dimensions_(std::move(dimensions)), log_likelihood_(log_likelihood), best_(dimensions_.size()) {
    best_value_ = log_likelihood_(values(best_));
  }

  /// A curve that is at chance or at its ceiling everywhere gives no slope to follow, so this walks on while
  /// it gets no worse.
  void coarse_scan() {
    constexpr int kFurthest = 12;
    for (std::size_t i = 0; i < dimensions_.size(); ++i) {
      const Values from = best_;
      const double start_value = best_value_;
      for (const int direction : {1, -1}) {
        double last = start_value;
        for (int steps = 1; steps <= kFurthest; ++steps) {
          const double found = evaluate(moved(from, i, direction * steps));
          if (found < last - 1) break;
          last = found;
        }
      }
    }
  }

  /// A simplex can shrink too soon on a rough surface, so it starts again until that gains nothing.
  bool refine() {
    constexpr int kMostStarts = 5, kEvaluationsEach = 80;
    constexpr double kNoGain = 0.1;
    for (int start = 0; start < kMostStarts; ++start) {
      const double before = best_value_;
      fits::Simplex simplex{.dimensions = {},
                            .tolerance = 0.004,
                            .most_evaluations = kEvaluationsEach * static_cast<int>(dimensions_.size())};
      for (std::size_t i = 0; i < dimensions_.size(); ++i) {
        const double low = dimensions_[i].lowest(), high = dimensions_[i].highest();
        const double step = std::min(start == 0 ? 0.5 : 0.2, (high - low) / 4);
        simplex.dimensions.push_back({.start = best_[i], .step = step, .low = low, .high = high});
      }
      simplex.maximise([&](std::span<const double> at) {
        return std::max(evaluate({at.begin(), at.end()}), -1e300);
      });
      if (best_value_ - before < kNoGain) return true;
    }
    return false;
  }

  Spread spread(double limit) const {
    const auto loss = [&](const Values& move) {
      Values places = best_;
      for (std::size_t i = 0; i < move.size(); ++i) places = moved(places, i, move[i]);
      return best_value_ - log_likelihood_(values(places));
    };
    return {best_.size(), loss, limit};
  }
  std::pair<double, double> interval(std::size_t i, double reach) const {
    return {values(moved(best_, i, -reach))[i], values(moved(best_, i, reach))[i]};
  }
  bool is_at_an_end(std::size_t i) const {
    constexpr double kNear = 0.02;
    return best_[i] < dimensions_[i].lowest() + kNear || best_[i] > dimensions_[i].highest() - kNear;
  }

  Values best() const { return values(best_); }

 private:
  Values moved(Values places, std::size_t i, double change) const {
    places[i] = std::clamp(places[i] + change, dimensions_[i].lowest(), dimensions_[i].highest());
    return places;
  }
  Values values(Values places) const {
    for (std::size_t i = 0; i < places.size(); ++i) places[i] = dimensions_[i].value(places[i]);
    return places;
  }
  double evaluate(const Values& places) {
    const double found = log_likelihood_(values(places));
    if (found > best_value_) {
      best_value_ = found;
      best_ = places;
    }
    return found;
  }

  std::vector<Dimension> dimensions_;
  const std::function<double(const Values&)>& log_likelihood_;
  Values best_;
  double best_value_;
};

const Parameters::Entry& entry_of(const Parameters& parameters, const std::string& key) {
  return *std::ranges::find(parameters.entries(), key, &Parameters::Entry::key);
}

}  // namespace

void check_free(const Parameters& start, const std::vector<std::string>& keys) {
  constexpr std::size_t kMostFree = 4;
  if (keys.size() > kMostFree)
    throw InputError(
        fmt::format("`free` names at most {} parameters here; 'bipole train' fits more", kMostFree));
  for (const std::string& key : keys) {
    start.was_set(key);  // names the nearest, if there is none
    const Parameters::Entry& entry = entry_of(start, key);
    if (!std::holds_alternative<double>(entry.value) || entry.low == entry.high)
      throw InputError(
          fmt::format("`free` takes parameters that are real numbers, and '{}' is not one", key));
    if (std::ranges::count(keys, key) > 1) throw InputError(fmt::format("`free` names '{}' twice", key));
    if (entry.low >= 0 && start.real(key) == 0) {
      throw InputError(
          fmt::format("`free`: '{0}' is 0, which gives the search no scale; start it at a rough guess, with "
                      "`set={0}=VALUE`",
                      key));
    }
  }
}

Optimum maximise(const Parameters& start, const std::vector<std::string>& keys,
                 const std::function<double(const Values&)>& log_likelihood, double inflation) {
  std::vector<Dimension> dimensions;
  for (const std::string& key : keys) dimensions.emplace_back(entry_of(start, key));
  Optimiser optimiser(dimensions, log_likelihood);
  optimiser.coarse_scan();
  const bool has_settled = optimiser.refine();
  Optimum optimum{.values = optimiser.best()};
  if (!has_settled)
    optimum.warnings.emplace_back("the search was still gaining when it ended; start again from best.toml");
  constexpr double kHalfChiSquare95 = 1.92;
  const Spread spread = optimiser.spread(kHalfChiSquare95 * inflation);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    optimum.intervals.push_back(optimiser.interval(i, spread.reach(i)));
    if (optimiser.is_at_an_end(i)) {
      optimum.warnings.push_back(fmt::format("'{}' has reached the end of its range", keys[i]));
    } else if (spread.reach(i) > 1) {
      optimum.warnings.push_back(
          fmt::format("'{}' is hardly fixed by the data: a large change fits about as well", keys[i]));
    }
    for (std::size_t earlier = 0; earlier < i; ++earlier) {
      if (std::abs(spread.correlation(earlier, i)) < 0.98 ||
          std::max(spread.reach(earlier), spread.reach(i)) < 0.5)
        continue;
      optimum.warnings.push_back(
          fmt::format("'{}' and '{}' trade off, so the data fix only a combination of them; hold one of them",
                      keys[earlier], keys[i]));
    }
  }
  return optimum;
}

}  // namespace bipole::match
