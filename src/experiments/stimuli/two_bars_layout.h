#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

namespace bipole {

/// The layout of the figure-ground display: two capsules on the upper diagonals, of which the target starts
/// at the centre.
struct TwoBars {
  int size;
  double length, radius;

  /// 1 in the target, 2 in the distractor, else 0.
  int figure(int x, int y) const {
    const double dx = x - (size - 1) / 2.0, dy = y - (size - 1) / 2.0;
    const double left = (-dy - dx) / std::numbers::sqrt2, right = (dx - dy) / std::numbers::sqrt2;
    if (std::hypot(left - std::clamp(left, 0.0, length), right) <= radius) return 1;
    return std::hypot(right - std::min(std::max(right, 2.5 * radius), length), left) <= radius ? 2 : 0;
  }
};

}  // namespace bipole
