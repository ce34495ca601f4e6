#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace bipole {

/// The layout that the figure-ground display and the model's probes share: two capsules on the upper
/// diagonals, of which the target starts at the centre.
struct TwoBars {
  struct Site {
    int x, y;
  };
  int size;
  double length, radius;

  /// 1 in the target, 2 in the distractor, else 0.
  int figure(int x, int y) const {
    const double dx = x - (size - 1) / 2.0, dy = y - (size - 1) / 2.0;
    const double left = (-dy - dx) / std::numbers::sqrt2, right = (dx - dy) / std::numbers::sqrt2;
    if (std::hypot(left - std::clamp(left, 0.0, length), right) <= radius) return 1;
    return std::hypot(right - std::min(std::max(right, 2.5 * radius), length), left) <= radius ? 2 : 0;
  }

  /// Target, distractor, background, and the distractor's mirror image.
  std::array<Site, 4> sites() const {
    const double near = length / std::sqrt(8), far = (length + 2.5 * radius) / std::sqrt(8);
    const auto at = [&](double dx, double dy) {
      return Site{static_cast<int>(size / 2.0 + dx), static_cast<int>(size / 2.0 + dy)};
    };
    return {at(-near, -near), at(far, -far), at(0, -far), at(-far, -far)};
  }
};

}  // namespace bipole
