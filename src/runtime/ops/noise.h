// Counter-based noise: a number depends on the seed, the stream, the trial's number and the cell, and on
// nothing else, so it is the same for any batch, thread count or back end.
#pragma once

#include <Random123/philox.h>

#include "runtime/field.h"

namespace bipole::op {

/// What a stream of random numbers is for. New ones go at the end, so that old seeds keep their meaning.
enum class Stream : std::uint32_t { kStart, kDecision, kStimulus, kObserver, kModel, kPixels };

struct NoiseSource {
  Field trial_numbers;  ///< one cell a trial
  std::uint32_t seed = 0;
  Stream stream = Stream::kStart;
  std::uint32_t part = 0;  ///< separates the uses of one stream
};

enum class Distribution { kNormal, kRayleigh };

/// Adds noise to every cell.
struct AddNoise {
  Field out;
  NoiseSource source;
  Distribution distribution = Distribution::kNormal;
  float sigma = 0;
  /// Optional: a count of steps in two digits, one cell a trial, which makes each step's noise new.
  static constexpr int kClockBase = 1 << 15;
  Field clock_low{}, clock_high{};
  /// Optional, in the place of those: a count of steps below 2^20.
  Field short_clock{};
  bool replaces = false;  ///< what `out` held
  /// One draw serves four features.
  Shape extent() const { return out.with_features(divide_up(out.features, 4)); }
};

/// The next frame of the two-bar display: each pixel copies one from `kJump` pixels away, against the motion
/// of its region or, with odds 1 - coherence, against another direction. Without `previous`, the first frame.
struct BarDots {
  static constexpr int kJump = 2;
  static constexpr float kDark = 0.2F;
  Field previous, figures, out;
  NoiseSource source;
  float coherence = 1;
  Shape extent() const { return out; }
};

/// One dot a column, as a bump in velocity space: at `coherent` with odds `coherence`, otherwise anywhere.
struct VelocityDots {
  Field out;
  const float* bumps = nullptr;  ///< feature × the dot's velocity
  NoiseSource source;
  int coherent = 0;
  float coherence = 0;
  Shape extent() const { return out.with_features(1); }
};

/// One frame of wrapping one-pixel dots in `layers` of eight directions. The first direction is the target;
/// each trial draws the others.
struct LayerDots {
  static constexpr int kDirections = 8, kCellsPerTask = 2048;
  Field out;
  const int* velocities = nullptr;
  NoiseSource source;
  int layers = 1;
  bool with_target = false;
  int frame = 0;
  float density = 0;
  Shape extent() const { return out; }
};

/// The pop-out display of Thielscher & Neumann 2007, with a jitter of each trial's own. Angles are degrees.
struct PopoutLines {
  Field out;
  NoiseSource source;
  float contrast = 0, noise = 0, alignment = 0;
  Shape extent() const { return out; }
};

/// The currents of a grid of random bars, with or without a line, and a motion signal where the line would
/// be. The line's orientation cycles with the trial's number.
struct BarGrid {
  static constexpr int kSide = 15, kChannels = 4, kAngles = 720;
  Field current, motion;
  const float* currents = nullptr;  ///< channel × angle, over 180 degrees
  NoiseSource source;
  int length = 0;
  bool with_line = false;
  float jitter = 0;
  bool cross_the_gap =
      false;  ///< the track's other bars lie across it, so that they do not lengthen the line
  Shape extent() const { return current.with_features(1); }
};

}  // namespace bipole::op
