#pragma once

#include <array>

#include "runtime/field.h"

namespace bipole {

constexpr int kColours = 3;

/// Grey from red, green and blue: ITU-R BT.601, which OpenCV and Pillow use too.
BIPOLE_ANYWHERE constexpr float luma(float red, float green, float blue) {
  return 0.299F * red + 0.587F * green + 0.114F * blue;
}
constexpr std::array<float, kColours> kLuma{luma(1, 0, 0), luma(0, 1, 0), luma(0, 0, 1)};

/// In [0, 1], give or take rounding.
BIPOLE_ANYWHERE bool is_grey_level(float value) { return (value >= -0.001F) & (value <= 1.001F); }

}  // namespace bipole
