// The frame with its ground dimmed, and a glowing line round its figure. Each object has its own colour.
#include <algorithm>
#include <cmath>

#include "io/media/frames.h"
#include "run/previews/preview.h"

namespace bipole::run {
namespace {

/// By an object's number. The first is for a figure that has none.
constexpr std::array<std::array<float, kColours>, 9> kLines{{{0.9F, 0.9F, 0.9F},
                                                             {1.0F, 0.85F, 0.15F},
                                                             {0.15F, 0.85F, 1.0F},
                                                             {1.0F, 0.3F, 0.75F},
                                                             {0.4F, 1.0F, 0.3F},
                                                             {1.0F, 0.5F, 0.1F},
                                                             {0.6F, 0.5F, 1.0F},
                                                             {1.0F, 0.2F, 0.2F},
                                                             {0.2F, 0.4F, 1.0F}}};
constexpr float kGroundColour = 0.35F, kGroundLight = 0.6F;

/// Running means along one axis, twice, which is nearly a Gaussian.
void soften(std::vector<float>& image, int lines, int length, std::size_t across, std::size_t along,
            int radius) {
  in_bands(lines, length, [&](int first_line, int end_line) {
    std::vector<float> sums(length + 1);
    for (int turn = 2 * first_line; turn < 2 * end_line; ++turn) {
      float* line = &image[turn / 2 * across];
      for (int i = 0; i < length; ++i) sums[i + 1] = sums[i] + line[i * along];
      for (int i = 0; i < length; ++i) {
        const int first = std::max(0, i - radius), end = std::min(length, i + radius + 1);
        line[i * along] = (sums[end] - sums[first]) / static_cast<float>(end - first);
      }
    }
  });
}

std::vector<float> softened(std::vector<float> image, int width, int height, int radius) {
  soften(image, height, width, width, 1, radius);
  soften(image, width, height, 1, width, radius);
  return image;
}

std::vector<float> mask_of(const Array& figure, int width, int height) {
  std::vector<float> mask(std::size_t{1} * width * height);
  const int columns = io::width_of(figure), rows = io::height_of(figure);
  in_bands(height, width, [&](int first, int end) {
    for (int y = first; y < end; ++y) {
      const float* row = &figure.values[std::size_t{1} * ((2 * y + 1) * rows / (2 * height)) * columns];
      for (int x = 0; x < width; ++x)
        mask[std::size_t{1} * y * width + x] = row[(2 * x + 1) * columns / (2 * width)] > 0.5F ? 1 : 0;
    }
  });
  return mask;
}

const std::array<float, kColours>& line_at(const Array* identity, int x, int y, int width, int height) {
  if (identity == nullptr) return kLines[1];
  const int columns = io::width_of(*identity), rows = io::height_of(*identity);
  // The line lies partly outside its object.
  constexpr int kReach = 3;
  float number = 0;
  for (int reach = 0; reach <= kReach && number == 0; ++reach) {
    for (int i = 0; i < 9; ++i) {
      const std::size_t row = fold(y * rows / height + reach * (i / 3 - 1), rows, Border::kRepeat);
      const int column = fold(x * columns / width + reach * (i % 3 - 1), columns, Border::kRepeat);
      number = std::max(number, identity->values[row * columns + column]);
    }
  }
  return kLines[number >= 1 ? 1 + static_cast<int>(std::fmod(number - 1, kLines.size() - 1.0F)) : 0];
}

}  // namespace

Preview figure_preview(bool with_objects) {
  return [with_objects](const Result& result) {
    const Array& frame = result.thumbnail;
    const int width = io::width_of(frame), height = io::height_of(frame);
    const std::size_t apart = frame.shape.size() > 2 ? std::size_t{1} * width * height : 0;
    const std::vector<float> inside =
        softened(mask_of(result.outputs.at("figure"), width, height), width, height, 1);
    const std::vector<float> halo = softened(inside, width, height, std::max(2, width / 160));
    const Array* identity = with_objects ? &result.outputs.at("identity") : nullptr;
    io::Picture picture(round_up(width, 2), round_up(height, 2));
    in_bands(picture.height, picture.width, [&](int first, int end) {
      for (int y = first; y < end; ++y) {
        for (int x = 0; x < picture.width; ++x) {
          const std::size_t at = std::size_t{1} * std::min(y, height - 1) * width + std::min(x, width - 1);
          const float* red = &frame.values[at];
          const float grey = luma(red[0], red[apart], red[2 * apart]);
          const float line = std::clamp(5 * inside[at] * (1 - inside[at]), 0.0F, 1.0F);
          const float glow = std::max(line, 0.9F * halo[at] * (1 - inside[at]));
          const auto& tint = line_at(glow > 0 ? identity : nullptr, x, y, picture.width, picture.height);
          const auto channel = [&](int colour) {
            const float own = red[colour * apart];
            const float ground = kGroundLight * (grey + kGroundColour * (own - grey));
            const float shown = ground + inside[at] * (own - ground);
            return shown + glow * (tint[colour] - shown);
          };
          picture.set(x, y, io::from_rgb(channel(0), channel(1), channel(2)));
        }
      }
    });
    return picture;
  };
}

}  // namespace bipole::run
