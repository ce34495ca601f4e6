#pragma once

#include <vector>

#include "experiments/stimuli/random.h"

namespace bipole::stimuli {

/// The grid of Luedge et al. 2014: one bar a cell, ten of them on a line through the middle.
struct LineInNoise {
  static constexpr int kSide = 15, kLength = 10;

  /// The line runs at 45 · `channel` degrees, and its bars are jittered by ±`jitter` / 2.
  LineInNoise(int channel, double jitter, Random& random);

  std::vector<double> degrees;  ///< of each cell, row by row
  std::vector<int> line;        ///< the cells on the line
};

}  // namespace bipole::stimuli
