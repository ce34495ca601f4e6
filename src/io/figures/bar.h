#pragma once

#include <cmath>
#include <numbers>

namespace bipole {

/// The unsigned difference of two orientations in degrees, from 0 to 90.
inline double angle_between(double a, double b) { return std::abs(std::remainder(a - b, 180.0)); }

/// The contour model's bar in a square tile: its stimulus, the norm of its filters, and its picture of a
/// cell.
class Bar {
 public:
  static constexpr double kLength = 51.0 / 61, kWidth = 12.75 / 61;

  Bar(double degrees, int side)
      : cos_(std::cos(degrees * std::numbers::pi / 180) / side),
        sin_(std::sin(degrees * std::numbers::pi / 180) / side),
        middle_((side - 1) / 2.0) {}

  /// In tile sides, from the tile's centre.
  double along(int x, int y) const { return (x - middle_) * cos_ - (y - middle_) * sin_; }
  double across(int x, int y) const { return (x - middle_) * sin_ + (y - middle_) * cos_; }
  bool covers(int x, int y, double length = kLength, double width = kWidth) const {
    return std::abs(along(x, y)) <= length / 2 && std::abs(across(x, y)) <= width / 2;
  }

 private:
  double cos_, sin_, middle_;
};

}  // namespace bipole
