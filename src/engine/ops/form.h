// Contours, after Luedge et al. 2014.
#pragma once

#include "engine/field.h"

namespace bipole::op {

constexpr int kContourChannels = 4;

/// The magnitude of four complex filters on each `side` × `side` tile.
struct TileFilter {
  static constexpr int kCellsPerTask = 256;
  Field image, out;
  const float* kernels = nullptr;  ///< y × channel × (real, imaginary) × x, padded with zeros
  int side = 0;
  BIPOLE_ANYWHERE int kernel_stride() const { return round_up(side, kRowAlignment); }
  Shape extent() const { return out.with_features(1); }
};

/// |image - previous|; `previous` then becomes the image.
struct FrameChange {
  Field image, previous, out;
  Shape extent() const { return out; }
};

/// A cell's motion signal: min(1, |motion| / full). With four outputs only the moving edge's channel gets it:
/// the one across the velocity if `motion` has two planes, else the one with the largest current.
struct MotionSignal {
  Field motion, current, out;
  float full = 1;
  Shape extent() const { return motion.with_features(1); }
};

/// One Euler step of the contour network, from `rates` to `out`.
struct Relax {
  Field rates, current, motion, out;
  /// Lateral weights are the same for opposite offsets. The list has one (dx, dy) of each pair, no
  /// longer than `reach`, and `weights` is source × offset × target.
  const int* offsets = nullptr;
  const float* weights = nullptr;
  int offset_count = 0, reach = 0;
  Border border = Border::kWrap;
  float gain = 0, threshold = 0, additive = 0, multiplicative = 0;
  float step = 1;  ///< dt / tau

  /// Too long a step takes a rate out of [0, 1], or swings it back and forth. `alarm`, one cell a trial, then
  /// takes `number`, unless it is set already.
  static constexpr float kOvershoot = 0.01F, kSwing = 0.02F;
  Field alarm;
  float number = 1;
  Field change;  ///< optional: the step before, and then this one. Without it, swings are not seen
  Shape extent() const { return out.with_features(1); }
};

/// The population vector: orientation in degrees, and confidence.
struct DecodeOrientation {
  Field rates, out;
  Shape extent() const { return out.with_features(1); }
};

}  // namespace bipole::op
