// What a grey frame has lost: each of red, green and blue over the grey value, on a coarse grid.
#pragma once

#include <algorithm>

#include "io/media/image.h"
#include "runtime/field.h"
#include "runtime/luma.h"
#include "runtime/threads.h"

namespace bipole::io {

/// The frame's pixels from one of the chroma's cells to the next.
inline int chroma_spacing(int width, int height) {
  constexpr int kLongestSide = 480;
  return divide_up(std::max(width, height), kLongestSide);
}

/// `level(x, y, colour)` takes the chroma's cells.
template <class Level>
void take_chroma(int columns, int rows, const Level& level, Array& chroma) {
  constexpr float kBlack = 1e-4F;
  chroma.resize({kColours, rows, columns});
  const std::size_t apart = std::size_t{1} * rows * columns;
  in_bands(rows, std::int64_t{kColours} * columns, [&](int first, int end) {
    float* out = &chroma.values[std::size_t{1} * first * columns];
    for (int y = first; y < end; ++y) {
      for (int x = 0; x < columns; ++x, ++out) {
        const std::array<float, kColours> own{level(x, y, 0), level(x, y, 1), level(x, y, 2)};
        const float scale = 1 / (kBlack + std::max(0.0F, luma(own[0], own[1], own[2])));
        for (int colour = 0; colour < kColours; ++colour)
          out[colour * apart] = (kBlack + own[colour]) * scale;
      }
    }
  });
}

}  // namespace bipole::io
