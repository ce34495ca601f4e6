#pragma once

#include "bipole/parameters.h"
#include "runtime/workspace.h"

namespace bipole::stimuli {

/// The two-bar display on a back end, from the parameters `size`, `length`, `radius`, `coherence`, `frames`
/// and `seed`. Routine t draws frame t into `frame`; they run in order.
std::vector<Routine> wire_two_bars(const Parameters& p, const Field& frame, const Field& trial_numbers,
                                   Workspace& workspace);

}  // namespace bipole::stimuli
