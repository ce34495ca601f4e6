#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "bipole/error.h"
#include "runtime/luma.h"

namespace bipole {

/// Throws unless every value lies in [0, 1], give or take rounding. `source` names the frame.
inline void check_grey_range(const std::string& source, std::span<const float> frame, int width) {
  const auto outside = [](float value) { return !is_grey_level(value); };
  int bad = 0;  // No early exit, so that the loop is vectorised.
  for (const float value : frame) bad |= static_cast<int>(outside(value));
  if (bad == 0) return;
  const auto at = std::ranges::find_if(frame, outside) - frame.begin();
  throw InputError(fmt::format("{} has {} at x = {}, y = {}; values must lie in [0, 1]", source,
                               std::isnan(frame[at]) ? "NaN" : fmt::format("{:g}", frame[at]), at % width,
                               at / width));
}

}  // namespace bipole
