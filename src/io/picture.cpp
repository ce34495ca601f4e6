#include "io/picture.h"

#include <algorithm>
#include <cctype>
#include <cmath>

namespace bipole::io {
namespace {

/// Three by five dots: one octal digit a row, from the top.
int glyph(char letter) {
  constexpr std::string_view kLetters = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ./-:=%(),_+";
  constexpr std::array kDots{075557, 026227, 071747, 071717, 055711, 074717, 074757, 071122, 075757, 075717,
                             025755, 065656, 034443, 065556, 074647, 074644, 034553, 055755, 072227, 011152,
                             055655, 044447, 057755, 065555, 025552, 065644, 025563, 065655, 034216, 072222,
                             055557, 055552, 055775, 055255, 055222, 071247, 000002, 011244, 000700, 002020,
                             007070, 051245, 012221, 042224, 000024, 000007, 002720};
  static_assert(kLetters.size() == kDots.size());
  const std::size_t index =
      kLetters.find(static_cast<char>(std::toupper(static_cast<unsigned char>(letter))));
  return index == std::string_view::npos ? 0 : kDots[index];
}

}  // namespace

Colour from_rgb(float red, float green, float blue) {
  const auto byte = [](float level) {
    return static_cast<std::uint8_t>(static_cast<int>(510 * std::clamp(level, 0.0F, 1.0F) + 1) / 2);
  };
  return {byte(red), byte(green), byte(blue)};
}

Colour from_hsv(float hue, float saturation, float value) {
  const float sector = 6 * (hue - std::floor(hue));
  const auto channel = [&](float full) {
    return value * (1 - saturation * (1 - std::clamp(full, 0.0F, 1.0F)));
  };
  return from_rgb(channel(std::abs(sector - 3) - 1), channel(2 - std::abs(sector - 2)),
                  channel(2 - std::abs(sector - 4)));
}

void Picture::line(float x0, float y0, float x1, float y1, Colour colour) {
  const int steps = 1 + static_cast<int>(std::max(std::abs(x1 - x0), std::abs(y1 - y0)));
  for (int i = 0; i <= steps; ++i) {
    const float t = static_cast<float>(i) / static_cast<float>(steps);
    set(static_cast<int>(std::lround(std::lerp(x0, x1, t))),
        static_cast<int>(std::lround(std::lerp(y0, y1, t))), colour);
  }
}

void Picture::text(int x, int y, std::string_view words, Colour colour) {
  for (const char letter : words) {
    const int dots = glyph(letter);
    for (int i = 0; i < 60; ++i) {
      if ((dots >> (14 - i / 12 * 3 - i % 6 / 2) & 1) != 0) set(x + i % 6, y + i / 6, colour);
    }
    x += kGlyphWidth;
  }
}

}  // namespace bipole::io
