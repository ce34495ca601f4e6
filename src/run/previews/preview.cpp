#include "run/previews/preview.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engine/field.h"

namespace bipole::run {

Sheet::Sheet(int panel_width, int panel_height, int columns, int rows)
    : panel_width_(panel_width),
      panel_height_(panel_height),
      columns_(columns),
      pitch_(std::max(panel_width + kGap, kLeastPitch)),
      picture(round_up(columns * pitch_ - kGap, 2),
              round_up(rows * (panel_height + kLabelHeight) + kKeyHeight, 2)) {}

void Sheet::paint_grey(int panel, std::string_view label, const Array& image) {
  paint(panel, label, image.shape[1], image.shape[0],
        [&](int x, int y) { return io::from_grey(image.values[std::size_t{1} * y * image.shape[1] + x]); });
}

void Sheet::key(const std::function<io::Colour(float, float)>& colour, std::string_view first_line,
                std::string_view second_line) {
  constexpr int kRadius = kKeyHeight / 2 - 4;
  const int middle = picture.height - kKeyHeight / 2;
  for (int y = -kRadius; y <= kRadius; ++y) {
    for (int x = -kRadius; x <= kRadius; ++x) {
      if (x * x + y * y > kRadius * kRadius) continue;
      picture.set(kKeyHeight / 2 + x, middle + y,
                  colour(static_cast<float>(x) / kRadius, static_cast<float>(y) / kRadius));
    }
  }
  picture.text(kKeyHeight + 4, middle - 13, first_line);
  picture.text(kKeyHeight + 4, middle + 3, second_line);
}

void make_thumbnail(const Array& frame, int longest_side, Array& thumbnail) {
  constexpr int kLeastSide = 256;
  const int height = frame.shape[0], width = frame.shape[1], longest = std::max(width, height);
  const int shrink = divide_up(longest, longest_side), grow = divide_up(kLeastSide, longest);
  thumbnail.resize({divide_up(height, shrink) * grow, divide_up(width, shrink) * grow});
  float* out = thumbnail.values.data();
  for (int y = 0; y < thumbnail.shape[0]; ++y) {
    // Two samples on the diagonal of each block calm the aliasing at little cost.
    const float* upper = &frame.values[std::size_t{1} * (y / grow * shrink) * width];
    const float* lower =
        &frame.values[std::size_t{1} * std::min(y / grow * shrink + shrink / 2, height - 1) * width];
    for (int x = 0; x < thumbnail.shape[1]; ++x) {
      const int column = grow == 1 ? x * shrink : x / grow;
      *out++ = (upper[column] + lower[std::min(column + shrink / 2, width - 1)]) / 2;
    }
  }
}

io::Colour motion_colour(float u, float v) {
  return io::from_hsv(std::atan2(-v, u) / (2 * std::numbers::pi_v<float>),
                      std::min(1.0F, std::sqrt(u * u + v * v)), 1);
}

Preview make_preview(const Config& config) {
  if (config.model == "transparency") return transparency_preview();
  if (config.model == "figure-ground") return figure_ground_preview();
  if (config.model == "texture") return texture_preview();
  return config.model == "contour" ? contour_preview() : motion_preview();
}

}  // namespace bipole::run
