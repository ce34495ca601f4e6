#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "io/media/frames.h"
#include "run/previews/preview.h"

namespace bipole::run {
namespace {

/// `motion_colour` from a table, since a preview must keep up with the model.
class Palette {
 public:
  Palette() {
    for (int y = -kRadius; y <= kRadius; ++y) {
      for (int x = -kRadius; x <= kRadius; ++x)
        colours_.push_back(
            io::motion_colour(static_cast<float>(x) / kRadius, static_cast<float>(y) / kRadius));
    }
  }
  io::Colour operator()(float u, float v) const {
    const float scale = kRadius / std::max({1.0F, std::abs(u), std::abs(v)});
    return colours_[static_cast<int>(v * scale + kRadius + 0.5F) * (2 * kRadius + 1) +
                    static_cast<int>(u * scale + kRadius + 0.5F)];
  }

 private:
  static constexpr int kRadius = 96;
  std::vector<io::Colour> colours_;
};

}  // namespace

Preview flow_preview(const Output& output) {
  return [output, half = 0.0F, palette = Palette()](const Result& result) mutable {
    const Array& flow = result.outputs.at(output.name);
    // The first result sets the key. Colours saturate gradually, so that later speeds show too.
    constexpr float kLeastOfTheWidth = 1.0F / 640, kOfTheTopSpeed = 0.4F;
    const float least = output.unit.empty() ? kLeastOfTheWidth * static_cast<float>(output.shape[1]) : 1;
    if (half == 0) half = std::max({0.5F, least, kOfTheTopSpeed * typical_top_speed(flow, 1, 2)});
    Sheet sheet(io::width_of(result.thumbnail), io::height_of(result.thumbnail), 2, 1);
    sheet.paint_frame(0, fmt::format("frame {}", result.index), result.thumbnail);
    sheet.paint(1, "MT velocity", flow.shape[1], flow.shape[0], [&](int x, int y) {
      const float* velocity = &flow.values[2 * (std::size_t{1} * y * flow.shape[1] + x)];
      const float gain = 1 / (half + std::sqrt(velocity[0] * velocity[0] + velocity[1] * velocity[1]));
      return palette(velocity[0] * gain, velocity[1] * gain);
    });
    sheet.key(io::motion_colour, "hue: direction of motion",
              fmt::format("white: still, halfway: {:.1f} {}", half,
                          output.unit.empty() ? "px/frame" : output.unit));
    return std::move(sheet.picture);
  };
}

}  // namespace bipole::run
