#pragma once

#include "language/description.h"
#include "models/catalog.h"

namespace bipole::compiler {

/// The numbers of [trial] and [decision].
struct Timing : TrialClock {
  int period = 1;       ///< runs of `loop` in one loop of the network
  int sense_steps = 0;  ///< after a new frame; a whole number of loops
  int display = 0;      ///< 0 if any size will do
  int decision_steps = 0;
  int samples = 1;

  /// Throws InputError unless whole loops fill a frame and the trial, and the frames are the display's size.
  void check(const TrialDefinition& trial, const Shape& frames) const;
};

/// The parameter `dt` if there is one, or else that of [time].
double time_step_of(const Description& description, const Parameters& parameters);

/// For a file that has a [trial]. Throws Mistake.
Timing timing_of(const Description& description, const Parameters& parameters);

}  // namespace bipole::compiler
