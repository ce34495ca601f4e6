#pragma once

#include <vector>

namespace bipole::scores {

struct Pixel {
  int x, y;
};

/// Peels a set of pixels down to lines that are one wide: algorithm A1 of Guo & Hall 1989, which MATLAB's
/// `bwmorph` uses.
std::vector<Pixel> thinned(std::vector<Pixel> pixels, int width, int height);

}  // namespace bipole::scores
