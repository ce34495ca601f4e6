#include "experiments/match/spread.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace bipole::match {
namespace {

using Loss = std::function<double(const Values&)>;

Values combined(double share, Values first, double other_share, const Values& second) {
  for (std::size_t i = 0; i < first.size(); ++i) first[i] = share * first[i] + other_share * second[i];
  return first;
}
Values times(double factor, const Values& move) { return combined(factor, move, 0, move); }

/// The move, made so long that it loses 1, or very long.
Values fitted_to(const Loss& loss, const Values& move) {
  constexpr int kMostSteps = 10;
  constexpr double kFurthest = 8;
  const double longest =
      kFurthest / std::abs(std::ranges::max(move, {}, [](double part) { return std::abs(part); }));
  double length = std::min(1.0, longest), too_short = 0, too_long = HUGE_VAL;
  for (int step = 0; step < kMostSteps; ++step) {
    const double lost = loss(times(length, move));
    if (std::abs(lost - 1) < 0.2) return times(length / std::sqrt(lost), move);
    if (lost < 1 && length == longest) break;
    (lost < 1 ? too_short : too_long) = length;
    length = std::min(longest, length * std::clamp(1 / std::sqrt(std::max(lost, 0.0)), 0.2, 4.0));
    if (length <= too_short || length >= too_long) length = std::sqrt(too_short * too_long);
  }
  return times(length, move);
}

}  // namespace

/// Differences are taken over the whole width of the optimum, and along its ridges, since a likelihood from
/// simulated trials is too rough for small ones.
Spread::Spread(std::size_t count, const Loss& loss, double limit) {
  const Loss both_ways = [&](const Values& move) {
    return (loss(move) + loss(times(-1, move))) / (2 * limit);
  };
  for (std::size_t index = 0; index < count; ++index) {
    Values move(count);
    move[index] = 0.1;
    move = fitted_to(both_ways, move);
    for (int round = 0; round < 3 && index > 0; ++round) {
      constexpr double kHalf = 1 / std::numbers::sqrt2;
      Values rest = move;
      for (const Values& earlier : moves_) {
        const double overlap = (both_ways(combined(kHalf, move, kHalf, earlier)) -
                                both_ways(combined(kHalf, move, -kHalf, earlier))) /
                               2;
        if (std::isfinite(overlap)) rest = combined(1, rest, -std::clamp(overlap, -1.0, 1.0), earlier);
      }
      move = fitted_to(both_ways, rest);
    }
    moves_.push_back(move);
  }
}

double Spread::product(std::size_t first, std::size_t second) const {
  double sum = 0;
  for (const Values& move : moves_) sum += move[first] * move[second];
  return sum;
}

double Spread::reach(std::size_t index) const { return std::sqrt(product(index, index)); }

double Spread::correlation(std::size_t first, std::size_t second) const {
  return product(first, second) / (reach(first) * reach(second));
}

}  // namespace bipole::match
