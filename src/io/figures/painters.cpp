#include "io/figures/painters.h"

#include <algorithm>

namespace bipole::io {

Array summed(const Array& area) {
  Array map({area.shape[area.shape.size() - 2], area.shape.back()});
  for (std::size_t i = 0; i < area.values.size(); ++i) map.values[i % map.values.size()] += area.values[i];
  return map;
}

Colour heat_colour(float level) {
  level = std::clamp(level, 0.0F, 1.0F);
  return from_hsv(level / 6, 1 - level * level * level, 1.6F * level);
}

Colour signed_colour(float level) { return from_hsv(level > 0 ? 0.08F : 0.58F, 0.8F, std::abs(level)); }

Colour motion_colour(float u, float v) {
  return from_hsv(std::atan2(-v, u) / (2 * std::numbers::pi_v<float>),
                  std::min(1.0F, std::sqrt(u * u + v * v)), 1);
}

BarPainter::BarPainter(std::span<const float> degrees, std::span<const float> confidence, int columns,
                       int side)
    : degrees_(degrees), confidence_(confidence), columns_(columns), side_(side) {
  for (const float angle : degrees) bars_.emplace_back(angle, side);
}

Colour BarPainter::operator()(int x, int y) const {
  const int cell = y / side_ * columns_ + x / side_;
  // A tile too small for a bar is filled.
  const bool lit =
      side_ < 5 || bars_[cell].covers(x % side_, y % side_, Bar::kLength, std::max(Bar::kWidth, 1.3 / side_));
  return from_hsv(degrees_[cell] / 180, 0.6F, lit ? confidence_[cell] : 0);
}

}  // namespace bipole::io
