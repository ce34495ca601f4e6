#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

namespace bipole::io {

using Colour = std::array<std::uint8_t, 3>;
constexpr Colour kWhite{255, 255, 255};

/// `hue` is in turns; the others are in [0, 1].
Colour from_hsv(float hue, float saturation, float value);
Colour from_rgb(float red, float green, float blue);
inline Colour from_grey(float grey) { return from_rgb(grey, grey, grey); }

/// An RGB image, black at first. Drawing outside it does nothing.
struct Picture {
  int width = 0, height = 0;
  std::vector<Colour> pixels;

  Picture(int columns, int rows) : width(columns), height(rows), pixels(std::size_t{1} * columns * rows) {}

  void set(int x, int y, Colour colour) {
    if (x >= 0 && y >= 0 && x < width && y < height) pixels[std::size_t{1} * y * width + x] = colour;
  }
  void line(float x0, float y0, float x1, float y1, Colour colour);
  /// UTF-8 in a line 16 pixels high, from its top left corner. It is narrowed to fit `room` pixels.
  void text(int x, int y, std::string_view words, int room, Colour colour = kWhite);
};

}  // namespace bipole::io
