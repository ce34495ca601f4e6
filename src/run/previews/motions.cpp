#include <fmt/core.h>

#include <algorithm>
#include <complex>

#include "io/media/frames.h"
#include "run/previews/preview.h"

namespace bipole::run {

Preview motions_preview() {
  return [](const Result& result) {
    const Array &motions = result.outputs.at("motions"), &histogram = result.outputs.at("histogram");
    const int rows = motions.shape[2], columns = motions.shape[3];
    const int width = io::width_of(result.thumbnail);
    const int height = io::height_of(result.thumbnail);
    const auto at = [&](int motion, int part, int x, int y) {
      return motions.values[(std::size_t{3} * motion + part) * rows * columns + y * columns + x];
    };
    const auto colour = [&](int motion, int x, int y) {
      return io::motion_colour(1e3F * at(motion, 0, x, y), 1e3F * at(motion, 1, x, y));
    };
    Sheet sheet(width, height, 2, 2);
    sheet.paint_frame(0, fmt::format("frame {}", result.index), result.thumbnail);
    sheet.paint(1, "strongest motion", columns, rows, [&](int x, int y) { return colour(0, x, y); });
    sheet.paint(2, "every motion, as needles", 1, 1, [](int, int) { return io::from_grey(0.12F); });
    constexpr int kPitch = 20;
    for (int y = kPitch / 2; y + kPitch / 2 <= height; y += kPitch) {
      for (int x = kPitch / 2; x + kPitch / 2 <= width; x += kPitch) {
        const int column = x * columns / width, row = y * rows / height;
        const std::complex<float> root(static_cast<float>(sheet.left(2) + x),
                                       static_cast<float>(sheet.top(2) + y));
        for (int motion = 0; motion < motions.shape[0] && at(motion, 2, column, row) > 0; ++motion) {
          const std::complex<float> velocity(at(motion, 0, column, row), at(motion, 1, column, row));
          const std::complex<float> tip =
              root + std::polar(std::min(3 + 2 * std::abs(velocity), kPitch / 2.0F), std::arg(velocity));
          sheet.picture.line(root.real(), root.imag(), tip.real(), tip.imag(), colour(motion, column, row));
        }
        sheet.picture.set(sheet.left(2) + x, sheet.top(2) + y, io::kWhite);
      }
    }
    const float peak = std::max(0.01F, *std::ranges::max_element(histogram.values));
    const int bins = histogram.shape[0];
    sheet.paint(3, "MT, 0 to 360 degrees", bins, height, [&](int bin, int y) {
      const bool lit =
          static_cast<float>(height - y) < histogram.values[bin] / peak * static_cast<float>(height);
      return io::from_hsv(static_cast<float>(bin) / static_cast<float>(bins), 1, lit ? 1 : 0);
    });
    sheet.key(io::motion_colour, "hue: direction of motion", "white: still");
    return std::move(sheet.picture);
  };
}

}  // namespace bipole::run
