#pragma once

#include <cstdint>
#include <string>

#include "bipole/error.h"

namespace bipole {

constexpr int kLongestSide = 16384;
constexpr std::int64_t kMostPixels = std::int64_t{1} << 27;
constexpr const char* kFrameLimits = "1 to 16384 pixels a side and 134 million pixels in all";

/// `source` names what has this size.
inline void check_frame_size(const std::string& source, std::int64_t width, std::int64_t height) {
  if (width >= 1 && height >= 1 && width <= kLongestSide && height <= kLongestSide &&
      width * height <= kMostPixels) {
    return;
  }
  throw InputError(source + ": a frame of " + std::to_string(width) + "x" + std::to_string(height) +
                   " is outside the limits of " + kFrameLimits);
}

}  // namespace bipole
