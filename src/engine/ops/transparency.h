// V1, MT and MSTd in a log-polar velocity space, after Raudies, Bayerl & Neumann 2008.
// A feature is speed · directions + direction.
#pragma once

#include "engine/ops/motion.h"

namespace bipole::op {

struct VelocityKernel {
  RowMap speed, direction;
};

/// The three stages at their steady state: blur, modulation, centre-surround competition.
struct Cascade {
  VelocityKernel blur, centre, surround;
  float decay = 0;
  float pool = 0;  ///< kappa: inhibition by the mean over all velocities

  BIPOLE_ANYWHERE int speeds() const { return blur.speed.outputs; }
  BIPOLE_ANYWHERE int directions() const { return blur.direction.outputs; }
  BIPOLE_ANYWHERE int cells() const { return speeds() * directions(); }
  BIPOLE_ANYWHERE int scratch() const { return 3 * cells() + speeds(); }
};

struct TransparencyV1 {
  Detectors detectors;
  float input_gain = 1;
  /// Optional: the drive rises from nothing to full as this goes from `least_change` to twice that.
  Field change;
  float least_change = 0;
  Field feedback;              ///< optional; its cells are `stride` pixels apart
  const int* moves = nullptr;  ///< (dx, dy) by which each velocity's feedback has moved
  int stride = 1;
  float gamma = 0;
  Cascade cascade;
  Field out;
};

struct TransparencyMt {
  Field in, out;
  const float* attention = nullptr;  ///< each velocity's modulation, as a factor
  Cascade cascade;
  Field attention_map{};  ///< optional: the share of that modulation at each place
  Shape extent() const { return out.with_features(1); }
  int scratch() const { return cascade.scratch(); }
};

/// What each place adds to eight spiral and eight translation cells.
struct MstTemplates {
  static constexpr int kCells = 8, kCellsPerTask = 256;
  Field directions;
  Field places;  ///< polar angle in degrees, and weight
  Field out;
  float sigma = 1;  ///< degrees
  Shape extent() const { return out; }
};

/// Up to three motions at each place, the strongest first, as (vx, vy, strength); and the mean velocity.
/// A motion is a peak over direction that passes both `least` and `share` of the largest.
struct FindMotions {
  static constexpr int kMotions = 3, kCellsPerTask = 256;
  Field mt, directions;
  const float* velocities = nullptr;  ///< (vx, vy) of each feature
  Field motions, mean;
  float share = 0, least = 0;
  Shape extent() const { return mean.with_features(1); }
};

}  // namespace bipole::op
