// The dense V1-MT model; equation numbers are those of Bayerl & Neumann 2007.
#pragma once

#include "runtime/field.h"

namespace bipole::op {

/// Eqs. 2-3: Reichardt detectors between the features of two frames.
struct Detectors {
  Field earlier, later;
  const int* shifts = nullptr;  ///< whole-pixel (dx, dy) pairs
  int shift_count = 0;
  int reach = 0;           ///< the largest shift on either axis
  RowMap interpolation{};  ///< shifts to velocities; without outputs, the shifts are the velocities
  Taps blur;
  bool wrap = false;  ///< otherwise features are zero outside, and the blur repeats the edge
  float opponency = 0;

  BIPOLE_ANYWHERE int velocities() const {
    return interpolation.outputs > 0 ? interpolation.outputs : shift_count;
  }
};

/// The detectors alone, for a cascade that is not fused with them.
struct Detect {
  Detectors detectors;
  Field out;
};

/// Eqs. 5-6 over a square grid of velocities.
struct VelocityCompetition {
  RowMap blur;  ///< along one axis of the grid
  Coefficient semisaturation{};
  Coefficient subtract{};  ///< share of the mean that is taken off
  Taps even{};             ///< optional: `blur` again, if it is even taps with a zero border

  BIPOLE_ANYWHERE int side() const { return blur.outputs; }
  BIPOLE_ANYWHERE int cells() const { return side() * side(); }
  BIPOLE_ANYWHERE int scratch() const { return 2 * cells() + side(); }
};

/// Eqs. 2-6 for V1.
struct MotionV1 {
  Detectors detectors;
  Field feedback;        ///< optional
  bool predict = false;  ///< feedback arrives moved along each cell's velocity
  Coefficient baseline{};
  Coefficient gain{};
  VelocityCompetition competition;
  Field out;
};

/// Eqs. 4-6 for MT, from V1 activity that is already squared and pooled, and the read-out.
struct MotionMt {
  Field pooled;
  RowMap rows;                             ///< from the rows of `pooled` to those of `out`
  const Coefficient* attention = nullptr;  ///< the squared modulation of each velocity
  VelocityCompetition competition;
  bool subpixel = false;
  Field out, velocity, confidence;
  Shape extent() const { return confidence; }
  int scratch() const { return competition.scratch(); }
};

/// Two planes to (u, v) pairs, times `scale`: `out` is twice as wide, with rows padded for whole pairs.
struct Interleave {
  Field in, out;
  float scale_x = 1, scale_y = 1;
  Shape extent() const { return in.with_features(1); }
};

}  // namespace bipole::op
