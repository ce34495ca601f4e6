// Counter-based noise: a number depends on the seed, the stream, the trial's number and the cell, and on
// nothing else, so it is the same for any batch, thread count or back end.
#pragma once

#include <Random123/philox.h>

#include "engine/field.h"

namespace bipole::op {

/// What a stream of random numbers is for. New ones go at the end, so that old seeds keep their meaning.
enum class Stream : std::uint32_t { kStart, kDecision, kStimulus, kObserver };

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

}  // namespace bipole::op
