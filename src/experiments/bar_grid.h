// The contour model on grids of bars, which enter as currents and so need no pixels.
#pragma once

#include "models/part.h"

namespace bipole::bar_grid {

constexpr int kChannels = op::BarGrid::kChannels;

/// The currents that a bar drives, as op::BarGrid takes them. `parameters` may lack some of
/// the model's.
std::vector<float> bar_currents(const Parameters& parameters);

/// `current` and `motion`. The second has one plane, or one for each channel.
std::vector<compiler::Given> signals(bool is_specific, int trials, Workspace& workspace);

}  // namespace bipole::bar_grid
