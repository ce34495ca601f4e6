#include "io/media/square_pixels.h"

#include <fmt/core.h>

#include <algorithm>

#include "io/media/frames.h"
#include "runtime/design.h"

namespace bipole::io {

void make_pixels_square(double aspect, Array& frame, Array& spare) {
  const int stored = width_of(frame);
  const int shown = std::max(1, static_cast<int>(std::lround(stored * aspect)));
  // Cubic interpolation, widened where the rows shrink.
  const double step = 1.0 * stored / shown;
  const double spread = std::max(1.0, step);
  const int taps = static_cast<int>(std::ceil(4 * spread));
  std::vector<int> sources;
  std::vector<float> weights;
  for (int x = 0; x < shown; ++x) {
    const double centre = (x + 0.5) * step - 0.5;
    const int first = static_cast<int>(std::floor(centre - 2 * spread)) + 1;
    double sum = 0;
    for (int i = first; i < first + taps; ++i) sum += design::catmull_rom((i - centre) / spread);
    for (int i = first; i < first + taps; ++i) {
      sources.push_back(std::clamp(i, 0, stored - 1));
      weights.push_back(static_cast<float>(design::catmull_rom((i - centre) / spread) / sum));
    }
  }
  std::vector<int> shape = frame.shape;
  shape.back() = shown;
  spare.resize(shape);
  const float brightest = std::max(0.0F, std::ranges::max(frame.values));
  float* out = spare.values.data();
  for (std::size_t row = 0; row < frame.values.size(); row += stored) {
    for (int x = 0; x < shown; ++x) {
      float sum = 0;
      for (int i = x * taps; i < (x + 1) * taps; ++i) sum += weights[i] * frame.values[row + sources[i]];
      *out++ = std::clamp(sum, 0.0F, brightest);
    }
  }
  std::swap(frame, spare);
}

bool is_nearly_square(double aspect) { return std::abs(aspect - 1) < 0.01; }

std::string aspect_ignored(double aspect) {
  return fmt::format(
      "the input is tagged with pixels {0:.4g} times as wide as high; as in an image viewer, the tag "
      "is ignored, and `pixel_aspect={0:.4g}` follows it",
      aspect);
}

}  // namespace bipole::io
