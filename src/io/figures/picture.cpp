#include "io/figures/picture.h"

#include <algorithm>
#include <cmath>

namespace bipole::io {

Colour from_rgb(float red, float green, float blue) {
  const auto byte = [](float level) {
    return static_cast<std::uint8_t>(static_cast<int>(510 * std::clamp(level, 0.0F, 1.0F) + 1) / 2);
  };
  return {byte(red), byte(green), byte(blue)};
}

Colour from_hsv(float hue, float saturation, float value) {
  const float sector = 6 * (hue - std::floor(hue));
  const auto channel = [&](float full) {
    return value * (1 - saturation * (1 - std::clamp(full, 0.0F, 1.0F)));
  };
  return from_rgb(channel(std::abs(sector - 3) - 1), channel(2 - std::abs(sector - 2)),
                  channel(2 - std::abs(sector - 4)));
}

void Picture::line(float x0, float y0, float x1, float y1, Colour colour) {
  const int steps = 1 + static_cast<int>(std::max(std::abs(x1 - x0), std::abs(y1 - y0)));
  for (int i = 0; i <= steps; ++i) {
    const float t = static_cast<float>(i) / static_cast<float>(steps);
    set(static_cast<int>(std::lround(std::lerp(x0, x1, t))),
        static_cast<int>(std::lround(std::lerp(y0, y1, t))), colour);
  }
}

}  // namespace bipole::io
