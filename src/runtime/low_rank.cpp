#include "runtime/low_rank.h"

#include <algorithm>
#include <numeric>

namespace bipole::design {
namespace {

using Vector = std::vector<double>;

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void subtract(Vector& from, double factor, const Vector& other) {
  for (std::size_t i = 0; i < from.size(); ++i) from[i] -= factor * other[i];
}

/// Sources and targets change places.
Connections transposed(const Connections& connections, int sources) {
  Connections other{connections.kernels, std::vector<std::vector<Connections::Term>>(sources)};
  for (int target = 0; target < std::ssize(connections.terms); ++target) {
    for (const auto [source, kernel] : connections.terms[target])
      other.terms[source].push_back({target, kernel});
  }
  return other;
}

}  // namespace

/// Gram-Schmidt with pivots. Each row keeps the weights under which the chosen rows give what has been taken
/// from it.
std::optional<Factors> fewer_targets(const Connections& connections, int sources) {
  const int targets = static_cast<int>(connections.terms.size()), most = 2 * targets / 3;
  const int reach = reach_of(connections.kernels), side = 2 * reach + 1;
  constexpr double kMostValues = 4e6, kMostWork = 2e8;
  const double values = 1.0 * targets * sources * side * side;
  if (values > kMostValues) return std::nullopt;
  std::vector<Vector> rest(targets, Vector(std::size_t{1} * sources * side * side)), taken(targets);
  Vector squares(targets);
  for (int target = 0; target < targets; ++target) {
    for (const auto [source, kernel] : connections.terms[target]) {
      for (const Tap& tap : connections.kernels[kernel])
        rest[target][(source * side + reach + tap.dy) * side + reach + tap.dx] += tap.weight;
    }
    squares[target] = dot(rest[target], rest[target]);
  }
  Factors factors{.connections = {connections.kernels}, .planes = 0, .weights = {}};
  for (;; ++factors.planes) {
    Vector left(targets);
    for (int i = 0; i < targets; ++i) left[i] = squares[i] > 0 ? dot(rest[i], rest[i]) / squares[i] : 0;
    const auto pivot = std::ranges::max_element(left) - left.begin();
    if (left[pivot] <= kMostResidual * kMostResidual) break;
    if (factors.planes == most || factors.planes * values > kMostWork) return std::nullopt;
    factors.connections.terms.push_back(connections.terms[pivot]);
    const Vector direction = rest[pivot];
    const double square = dot(direction, direction);
    Vector negative_recipe = taken[pivot];
    negative_recipe.push_back(-1);
    for (int i = 0; i < targets; ++i) {
      const double share = dot(rest[i], direction) / square;
      subtract(rest[i], share, direction);
      taken[i].push_back(0);
      subtract(taken[i], share, negative_recipe);
    }
  }
  for (const Vector& row : taken) factors.weights.insert(factors.weights.end(), row.begin(), row.end());
  return factors.planes > 0 ? std::optional(factors) : std::nullopt;
}

std::optional<Factors> fewer_sources(const Connections& connections, int sources) {
  const auto targets = static_cast<int>(connections.terms.size());
  const std::optional<Factors> other = fewer_targets(transposed(connections, sources), targets);
  if (!other) return std::nullopt;
  Factors factors{transposed(other->connections, targets), other->planes, {}};
  for (int plane = 0; plane < factors.planes; ++plane) {
    for (int source = 0; source < sources; ++source)
      factors.weights.push_back(other->weights[source * factors.planes + plane]);
  }
  return factors;
}

Connections without_repeats(const Connections& connections) {
  Connections kept{{}, connections.terms};
  std::map<std::vector<float>, int> numbers;
  std::map<int, int> known;
  for (std::vector<Connections::Term>& terms : kept.terms) {
    for (Connections::Term& term : terms) {
      if (!known.contains(term.kernel)) {
        std::vector<float> rounded;
        for (const Tap& tap : connections.kernels[term.kernel])
          rounded.insert(rounded.end(), {static_cast<float>(tap.dx), static_cast<float>(tap.dy),
                                         static_cast<float>(tap.weight)});
        const auto [place, is_new] = numbers.try_emplace(rounded, static_cast<int>(kept.kernels.size()));
        if (is_new) kept.kernels.push_back(connections.kernels[term.kernel]);
        known[term.kernel] = place->second;
      }
      term.kernel = known[term.kernel];
    }
  }
  return kept;
}

}  // namespace bipole::design
