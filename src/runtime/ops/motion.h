// The detectors of the dense motion models, and the form in which flow is read.
#pragma once

#include "runtime/field.h"

namespace bipole::op {

/// Reichardt detectors between the features of two frames: Eqs. 2-3 of Bayerl & Neumann 2007.
struct Detect {
  Field earlier, later;
  const int* shifts = nullptr;  ///< whole-pixel (dx, dy) pairs
  int shift_count = 0;
  int reach = 0;           ///< the largest shift on either axis
  RowMap interpolation{};  ///< shifts to velocities; without outputs, the shifts are the velocities
  Taps blur;
  bool wrap = false;  ///< otherwise features are zero outside, and the blur repeats the edge
  float opponency = 0;
  Field out;  ///< a plane for each velocity
};

/// Two planes to (u, v) pairs, times `scale`: `out` is twice as wide, with rows padded for whole pairs.
struct Interleave {
  Field in, out;
  float scale_x = 1, scale_y = 1;
  Shape extent() const { return in.with_features(1); }
};

}  // namespace bipole::op
