// The benchmark of Arbeláez, Maire, Fowlkes & Malik 2011 (BSDS500).
#pragma once

#include <vector>

#include "bipole/array.h"

namespace bipole::scores {

/// At one threshold.
struct Tally {
  double drawn = 0, recalled = 0;  ///< pixels of all people's boundaries, and those that have a partner
  double found = 0, right = 0;     ///< pixels of the result, and those with a partner in anyone's drawing

  void operator+=(const Tally& more);
  double recall() const { return drawn > 0 ? recalled / drawn : 0; }
  double precision() const { return found > 0 ? right / found : 0; }
};

/// One for each of `thresholds` even steps between 0 and 1. The drawings have the shape of `strength`, and
/// are not 0 on a boundary.
std::vector<Tally> tally_boundaries(const Array& strength, const std::vector<Array>& drawings,
                                    int thresholds);

struct BoundaryScore {
  double ods = 0;  ///< the F-measure at the best threshold for all images
  double threshold = 0, recall = 0, precision = 0;
  double ois = 0;  ///< at the best threshold for each image
};

BoundaryScore score_boundaries(const std::vector<std::vector<Tally>>& images);

}  // namespace bipole::scores
