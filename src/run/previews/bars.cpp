#include <fmt/core.h>

#include <algorithm>

#include "experiments/stimuli/bar.h"
#include "io/media/frames.h"
#include "run/previews/preview.h"

namespace bipole::run {
Preview bars_preview() {
  return [](const Result& result) {
    const Array &orientation = result.outputs.at("orientation"),
                &confidence = result.outputs.at("confidence");
    const int rows = orientation.shape[1], columns = orientation.shape[2];
    const int width = io::width_of(result.thumbnail);
    const int height = io::height_of(result.thumbnail);
    const int side = std::max(1, std::min(width / columns, height / rows));
    std::vector<Bar> bars;
    bars.reserve(orientation.values.size());
    for (const float degrees : orientation.values) bars.emplace_back(degrees, side);
    Sheet sheet(width, height, 2, 1);
    sheet.paint_frame(0, fmt::format("frame {}", result.index), result.thumbnail);
    sheet.paint(1, "reconstruction from V1", columns * side, rows * side, [&](int x, int y) {
      const int cell = y / side * columns + x / side;
      // A cell too small for a bar is filled.
      const bool lit =
          side < 5 || bars[cell].covers(x % side, y % side, Bar::kLength, std::max(Bar::kWidth, 1.3 / side));
      return io::from_hsv(orientation.values[cell] / 180, 0.6F, lit ? confidence.values[cell] : 0);
    });
    sheet.key(orientation_key, "hue: orientation", "brightness: confidence");
    return std::move(sheet.picture);
  };
}

}  // namespace bipole::run
