// Text in pictures, drawn by stb_truetype in a font that is compiled in.
#include <algorithm>
#include <cmath>
#include <string>

#include "io/figures/picture.h"
#include "io/text.h"

#define STBTT_STATIC
#define STB_TRUETYPE_IMPLEMENTATION
#include <stb/stb_truetype.h>

asm(".pushsection .rodata\n"
    "bipole_font: .incbin \"" BIPOLE_FONT
    "\"\n"
    ".popsection");
extern "C" __attribute__((visibility("hidden"))) const unsigned char bipole_font[];

namespace bipole::io {
namespace {

const stbtt_fontinfo& font() {
  static const stbtt_fontinfo loaded = [] {
    stbtt_fontinfo info{};
    stbtt_InitFont(&info, bipole_font, 0);
    return info;
  }();
  return loaded;
}

std::vector<int> glyphs_of(std::string_view words) {
  std::vector<int> letters;
  for (const char32_t letter : characters_of(words))
    letters.push_back(stbtt_FindGlyphIndex(&font(), static_cast<int>(letter)));
  return letters;
}

float advance_of(int glyph) {
  int advance = 0;
  stbtt_GetGlyphHMetrics(&font(), glyph, &advance, nullptr);
  return static_cast<float>(advance);
}

void blend(Colour& pixel, Colour ink, int cover) {
  for (std::size_t i = 0; i < pixel.size(); ++i)
    pixel[i] = static_cast<std::uint8_t>(pixel[i] + (ink[i] - pixel[i]) * cover / 255);
}

}  // namespace

void Picture::text(int x, int y, std::string_view words, int room, Colour colour) {
  constexpr float kHeight = 15, kNarrowest = 0.7F;
  constexpr int kBaseline = 12, kBox = 32;
  const std::vector<int> glyphs = glyphs_of(words);
  float length = 1;
  for (const int glyph : glyphs) length += advance_of(glyph);
  const float scale_y = stbtt_ScaleForPixelHeight(&font(), kHeight);
  const float scale_x = std::clamp(static_cast<float>(room) / length, kNarrowest * scale_y, scale_y);
  const int end = std::min(width, x + room);
  auto pen = static_cast<float>(x);
  for (const int glyph : glyphs) {
    const float shift = pen - std::floor(pen);
    int left = 0;
    int top = 0;
    stbtt_GetGlyphBitmapBoxSubpixel(&font(), glyph, scale_x, scale_y, shift, 0, &left, &top, nullptr,
                                    nullptr);
    std::array<unsigned char, std::size_t{kBox} * kBox> cover{};
    stbtt_MakeGlyphBitmapSubpixel(&font(), cover.data(), kBox, kBox, kBox, scale_x, scale_y, shift, 0, glyph);
    for (int i = 0; i < kBox * kBox; ++i) {
      const int column = static_cast<int>(pen) + left + i % kBox;
      const int row = y + kBaseline + top + i / kBox;
      if (column >= 0 && column < end && row >= 0 && row < height)
        blend(pixels[std::size_t{1} * row * width + column], colour, cover[i]);
    }
    pen += scale_x * advance_of(glyph);
  }
}

}  // namespace bipole::io
