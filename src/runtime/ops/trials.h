// What an experiment puts round a model: the screen before it, and the observer after it.
#pragma once

#include "runtime/ops/basic.h"
#include "runtime/ops/noise.h"

namespace bipole::op {

/// One draw of random numbers serves this many rows of a frame.
constexpr int kRowsPerDraw = 4;

inline Shape in_draws(const Shape& frame) {
  return {frame.width, divide_up(frame.height, kRowsPerDraw), frame.features, frame.trials};
}

/// Adds 1 to a count.
struct Tick {
  Field clock;
  Shape extent() const { return clock; }
};

/// Puts a frame on each trial's screen, with normal noise.
struct Present {
  Field frames;  ///< may be `out`
  /// Optional, one cell a trial. The trials then share `frames`, and each takes the planes from its slot on.
  Field slots;
  Field out;
  Field clock;  ///< the frame's number
  NoiseSource source;
  float sigma = 0;
  bool clips = true;  ///< to [0, 1], as a display would
  Shape extent() const { return in_draws(out); }
};

/// The next frame of a random-dot film. With odds `coherence` a pixel copies the one `jump` pixels against
/// the motion; otherwise, and in the first frame, it is drawn anew. Even trials move right, and odd ones
/// left.
struct CoherentDots {
  Field previous, out;
  Field clock;  ///< the frame's number
  NoiseSource source;
  float coherence = 0, density = 0;
  int jump = 0;
  Shape extent() const { return in_draws(out); }
};

/// Chooses the answer with the most evidence. Each column of `verdict` is an observer with noise of its own.
///
/// Without a bound, only each answer's last step counts. With one, the steps are summed until a sum reaches
/// it.
struct Decide {
  enum Plane {
    kChoice,   ///< from 0
    kSteps,    ///< that were summed
    kReached,  ///< 1 if the bound was
    kSums,     ///< and a plane for each further answer
  };
  static constexpr int kCellsPerTask = 64;
  Field trace;    ///< a column a step, and a feature an answer
  Field lengths;  ///< the steps of each answer
  Field verdict;
  NoiseSource source;
  float noise = 0, urgency = 0, bound = 0;
  Shape extent() const { return verdict.with_features(1); }
};

}  // namespace bipole::op
