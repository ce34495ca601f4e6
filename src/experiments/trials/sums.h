#pragma once

#include "bipole/fit.h"
#include "experiments/trials/outcome.h"

namespace bipole::trials {

/// Reaction times, in ms.
struct Times {
  std::int64_t count = 0;
  double sum = 0, squares = 0;

  void add(double time) {
    if (!std::isnan(time)) *this += {.count = 1, .sum = time, .squares = time * time};
  }
  void operator+=(const Times& more) {
    count += more.count;
    sum += more.sum;
    squares += more.squares;
  }
  double mean() const { return sum / static_cast<double>(count); }
  /// Of the mean.
  double error() const {
    const auto n = static_cast<double>(count);
    return std::sqrt(std::max(0.0, squares / n - mean() * mean()) / std::max(1.0, n - 1));
  }
};

/// What some trials add up to.
struct Sums {
  std::int64_t trials = 0, undecided = 0, forced = 0;
  std::int64_t scored = 0;  ///< those that count for the curve
  std::int64_t hits = 0;    ///< of those, the ones with the answer that is counted
  Times times{};

  /// `counted` is the answer that is a hit; with Outcome::kNone the trial is not scored.
  void add(const Outcome& outcome, int counted) {
    const bool is_scored = outcome.choice != Outcome::kNone && counted != Outcome::kNone;
    ++trials;
    undecided += outcome.choice == Outcome::kNone ? 1 : 0;
    forced += outcome.is_forced ? 1 : 0;
    scored += is_scored ? 1 : 0;
    hits += is_scored && outcome.choice == counted ? 1 : 0;
    times.add(outcome.reaction_time);
  }
  void operator+=(const Sums& more) {
    trials += more.trials;
    undecided += more.undecided;
    forced += more.forced;
    scored += more.scored;
    hits += more.hits;
    times += more.times;
  }
  Tally tally(double level) const { return {.level = level, .correct = hits, .total = scored}; }
};

}  // namespace bipole::trials
