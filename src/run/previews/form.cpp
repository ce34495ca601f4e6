#include <fmt/core.h>

#include <algorithm>
#include <complex>

#include "engine/bar.h"
#include "run/previews/preview.h"

namespace bipole::run {
namespace {

constexpr float kPi = std::numbers::pi_v<float>;

io::Colour orientation_key(float x, float y) {
  return io::from_hsv(std::atan2(-y, x) / kPi, 1, std::hypot(x, y));
}

/// Hue is the population vector's orientation and saturation its sharpness; brightness is the largest
/// channel.
void paint_area(Sheet& sheet, int panel, const std::string& name, const Array& area) {
  const int channels = area.shape[0], height = area.shape[1], width = area.shape[2];
  const float peak = *std::ranges::max_element(area.values);
  std::vector<std::complex<float>> axes(channels);
  for (int k = 0; k < channels; ++k)
    axes[k] = std::polar(1.0F, 2 * kPi * static_cast<float>(k) / static_cast<float>(channels));
  sheet.paint(panel, fmt::format("{}, peak {:.3f}", name, peak), width, height, [&](int x, int y) {
    std::complex<float> vector = 0;
    float sum = 1e-12F, largest = 0;
    for (int k = 0; k < channels; ++k) {
      const float activity = area.values[(std::size_t{1} * k * height + y) * width + x];
      vector += activity * axes[k];
      sum += activity;
      largest = std::max(largest, activity);
    }
    return io::from_hsv(std::arg(vector) / (2 * kPi), std::min(1.0F, 1.5F * std::abs(vector) / sum),
                        largest / std::max(peak, 1e-3F));
  });
}

}  // namespace

Preview texture_preview() {
  return {960, {"v1", "v2", "v4"}, [](const Result& result) {
            Sheet sheet(result.thumbnail.shape[1], result.thumbnail.shape[0], 2, 2);
            sheet.paint_grey(0, fmt::format("frame {}", result.index), result.thumbnail);
            int panel = 0;
            for (const auto& [name, area] : result.outputs) {
              if (name == "v1" || name == "v2" || name == "v4") paint_area(sheet, ++panel, name, area);
            }
            sheet.key(orientation_key, "hue: orientation", "brightness: activity, up to the peak");
            return std::move(sheet.picture);
          }};
}

Preview contour_preview() {
  return {960, {"orientation", "confidence"}, [](const Result& result) {
            const Array &orientation = result.outputs.at("orientation"),
                        &confidence = result.outputs.at("confidence");
            const int rows = orientation.shape[1], columns = orientation.shape[2];
            const int width = result.thumbnail.shape[1], height = result.thumbnail.shape[0];
            const int side = std::max(1, std::min(width / columns, height / rows));
            std::vector<Bar> bars;
            bars.reserve(orientation.values.size());
            for (const float degrees : orientation.values) bars.emplace_back(degrees, side);
            Sheet sheet(width, height, 2, 1);
            sheet.paint_grey(0, fmt::format("frame {}", result.index), result.thumbnail);
            sheet.paint(1, "reconstruction from V1", columns * side, rows * side, [&](int x, int y) {
              const int cell = y / side * columns + x / side;
              // A cell too small for a bar is filled.
              const bool lit = side < 5 || bars[cell].covers(x % side, y % side, Bar::kLength,
                                                             std::max(Bar::kWidth, 1.3 / side));
              return io::from_hsv(orientation.values[cell] / 180, 0.6F, lit ? confidence.values[cell] : 0);
            });
            sheet.key(orientation_key, "hue: orientation", "brightness: confidence");
            return std::move(sheet.picture);
          }};
}

}  // namespace bipole::run
