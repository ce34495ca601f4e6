// The contour model on grids of bars, which enter as currents and so need no pixels.
#pragma once

#include "models/catalog.h"

namespace bipole::bar_grid {

constexpr int kChannels = op::BarGrid::kChannels;

/// The currents that a bar drives, as op::BarGrid takes them. Here and below, `parameters` may lack some of
/// the model's.
std::vector<float> bar_currents(const Parameters& parameters);

/// The recurrent layer alone. The motion `signal` has one plane, or one for each channel.
std::unique_ptr<Network> wire(const Parameters& parameters, const Field& current, const Field& signal,
                              Workspace& workspace);

}  // namespace bipole::bar_grid
