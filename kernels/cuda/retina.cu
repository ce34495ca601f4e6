#include "engine/ops/figure_ground.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/retina-inl.h"

BIPOLE_KERNEL(Retina)
BIPOLE_KERNEL(MatchDirections)
BIPOLE_KERNEL(Normalise)
