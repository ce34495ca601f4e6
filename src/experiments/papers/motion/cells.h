#pragma once

#include "experiments/papers/paper.h"

namespace bipole::papers::motion {

/// Those that watch single cells in MT.
Study tuning_study();
Study layers_study();

}  // namespace bipole::papers::motion
