// The standard stimuli of a laboratory. Each is a model file in data/stimuli, so any back end draws it, and
// the trials of a batch can differ in its parameters.
#pragma once

#include "experiments/stimuli/stimulus.h"
#include "models/network.h"

namespace bipole::stimuli {

std::vector<StimulusKind> standard_kinds();
bool is_standard(const std::string& name);

/// The parameters that set the size and the length of a display.
inline const std::vector<std::string> kExtentKeys{"width", "height", "frames", "field", "duration"};

/// Its features are the frames.
Shape standard_extent(const Parameters& parameters);

/// The outputs are `image`, or else one for each eye.
Preset standard_preset(const std::string& name);

}  // namespace bipole::stimuli
