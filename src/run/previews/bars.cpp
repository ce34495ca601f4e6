#include <fmt/core.h>

#include <algorithm>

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
    Sheet sheet(width, height, 2, 1);
    sheet.paint_frame(0, fmt::format("frame {}", result.index), result.thumbnail);
    sheet.paint(1, "reconstruction from V1", columns * side, rows * side,
                io::BarPainter(orientation.values, confidence.values, columns, side));
    sheet.key(orientation_key, "hue: orientation", "brightness: confidence");
    return std::move(sheet.picture);
  };
}

}  // namespace bipole::run
