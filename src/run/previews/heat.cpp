#include <fmt/core.h>

#include <algorithm>

#include "io/media/frames.h"
#include "run/previews/preview.h"

namespace bipole::run {

Preview heat_preview(const std::vector<std::string>& areas, double step_ms) {
  return [areas, step_ms, peaks = std::vector<float>(areas.size(), 0.5F)](const Result& result) mutable {
    Sheet sheet(io::width_of(result.thumbnail), io::height_of(result.thumbnail), 3, 2);
    sheet.paint_frame(0, fmt::format("display, {:.0f} ms", static_cast<double>(result.index) * step_ms),
                      result.thumbnail);
    for (int i = 0; i < std::ssize(areas); ++i) {
      const Array total = io::summed(result.outputs.at(areas[i]));
      const int width = total.shape[1], height = total.shape[0];
      // The scale sinks slowly after the peak, so that the late, weak episodes show too.
      peaks[i] = std::max({0.5F, 0.97F * peaks[i], std::ranges::max(total.values)});
      sheet.paint(i + 1, fmt::format("{}, white: {:.1f}", areas[i], peaks[i]), width, height,
                  [&](int x, int y) { return io::heat_colour(total.values[y * width + x] / peaks[i]); });
    }
    sheet.key([&](float x, float) { return io::heat_colour((x + 1) / 2); }, "activity, summed over channels",
              "black: none");
    return std::move(sheet.picture);
  };
}

}  // namespace bipole::run
