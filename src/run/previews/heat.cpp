#include <fmt/core.h>

#include <algorithm>

#include "io/media/frames.h"
#include "run/previews/preview.h"

namespace bipole::run {

Preview heat_preview(const std::vector<std::string>& areas, double step_ms) {
  return [areas, step_ms, peaks = std::vector<float>(areas.size(), 0.5F)](const Result& result) mutable {
    const auto heat = [](float level) {
      return io::from_hsv(level / 6, 1 - level * level * level, 1.6F * level);
    };
    Sheet sheet(io::width_of(result.thumbnail), io::height_of(result.thumbnail), 3, 2);
    sheet.paint_frame(0, fmt::format("display, {:.0f} ms", static_cast<double>(result.index) * step_ms),
                      result.thumbnail);
    for (int i = 0; i < std::ssize(areas); ++i) {
      const Array& area = result.outputs.at(areas[i]);
      const int width = area.shape.back();
      const int height = area.shape[area.shape.size() - 2];
      std::vector<float> total(std::size_t{1} * width * height);
      for (std::size_t cell = 0; cell < area.values.size(); ++cell)
        total[cell % total.size()] += area.values[cell];
      // The scale sinks slowly after the peak, so that the late, weak episodes show too.
      peaks[i] = std::max({0.5F, 0.97F * peaks[i], *std::ranges::max_element(total)});
      sheet.paint(i + 1, fmt::format("{}, white: {:.1f}", areas[i], peaks[i]), width, height,
                  [&](int x, int y) { return heat(total[y * width + x] / peaks[i]); });
    }
    sheet.key([&](float x, float) { return heat((x + 1) / 2); }, "activity, summed over channels",
              "black: none");
    return std::move(sheet.picture);
  };
}

}  // namespace bipole::run
