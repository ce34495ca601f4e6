#include "runtime/separable.h"

#include <algorithm>
#include <cmath>

namespace bipole {
namespace {

struct Factors {
  design::Kernel along_x, along_y;
};

/// The row and the column through the largest tap.
Factors factors_of(const design::Kernel2d& kernel, int reach) {
  Factors factors{.along_x = design::Kernel(2 * reach + 1), .along_y = design::Kernel(2 * reach + 1)};
  const auto pivot =
      std::ranges::max_element(kernel, {}, [](const design::Tap& tap) { return std::abs(tap.weight); });
  for (const design::Tap& tap : kernel) {
    if (tap.dy == pivot->dy) factors.along_x[tap.dx + reach] = tap.weight;
    if (tap.dx == pivot->dx) factors.along_y[tap.dy + reach] = tap.weight / pivot->weight;
  }
  return factors;
}

bool is_product(const design::Kernel2d& kernel, int reach) {
  constexpr double kTolerance = 1e-9;  // far below float32's precision
  const Factors factors = factors_of(kernel, reach);
  std::vector<double> rest;
  for (const double down : factors.along_y) {
    for (const double across : factors.along_x) rest.push_back(down * across);
  }
  double largest = 0;
  for (const design::Tap& tap : kernel) {
    rest[(tap.dy + reach) * (2 * reach + 1) + tap.dx + reach] -= tap.weight;
    largest = std::max(largest, std::abs(tap.weight));
  }
  return std::ranges::all_of(rest, [&](double error) { return std::abs(error) <= kTolerance * largest; });
}

}  // namespace

bool is_worth_separating(const std::vector<design::Kernel2d>& kernels, Border border) {
  constexpr int kShortestReach = 3;
  constexpr int kLongestReach = FilterBank::kMostDirectTaps / 4;
  const int reach = design::reach_of(kernels);
  return border != Border::kMirror && reach >= kShortestReach && reach <= kLongestReach &&
         std::ranges::all_of(kernels,
                             [&](const design::Kernel2d& kernel) { return is_product(kernel, reach); });
}

Program filter_separably(const std::vector<design::Kernel2d>& kernels, const Field& in, const Field& out,
                         Border border, Workspace& workspace) {
  const int reach = design::reach_of(kernels);
  std::vector<op::Filter> filters;
  for (const design::Kernel2d& kernel : kernels) {
    const Factors factors = factors_of(kernel, reach);
    filters.push_back({.in = in,
                       .out = out,
                       .along_x = workspace.taps(factors.along_x),
                       .along_y = workspace.taps(factors.along_y),
                       .border = border});
  }
  if (filters.size() == 1 && in.features == out.features) return {filters.front()};
  Program program;
  for (int plane = 0; plane < out.features; ++plane) {
    op::Filter filter = filters[plane % filters.size()];
    filter.in = in.slice(plane / (out.features / in.features));
    filter.out = out.slice(plane);
    program.emplace_back(filter);
  }
  return program;
}

}  // namespace bipole
