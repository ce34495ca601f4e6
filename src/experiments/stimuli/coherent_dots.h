#pragma once

#include "bipole/parameters.h"
#include "runtime/workspace.h"

namespace bipole::stimuli {

/// Draws the next frame of a random-dot film into `frame`, from the parameters of `coherent-dots`. `clock`
/// holds the frame's number.
Program coherent_dots(const Parameters& p, const Field& frame, const Field& trial_numbers, const Field& clock,
                      Workspace& workspace);

}  // namespace bipole::stimuli
