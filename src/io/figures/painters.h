// How activity becomes colour, in the previews and in the report alike.
#pragma once

#include <span>

#include "bipole/array.h"
#include "io/figures/bar.h"
#include "io/figures/picture.h"

namespace bipole::io {

/// The sum over all axes but the last two.
Array summed(const Array& area);

/// From black at 0, through red, to white at 1.
Colour heat_colour(float level);
/// Orange above zero and blue below.
Colour signed_colour(float level);
/// Direction as hue and speed as saturation, which is full at length 1.
Colour motion_colour(float u, float v);

/// A bar for each cell, in a tile of `side` pixels. Hue is its orientation, and brightness its confidence.
class BarPainter {
 public:
  BarPainter(std::span<const float> degrees, std::span<const float> confidence, int columns, int side);
  Colour operator()(int x, int y) const;

 private:
  std::span<const float> degrees_, confidence_;
  int columns_, side_;
  std::vector<Bar> bars_;
};

}  // namespace bipole::io
