#include "engine/ops/tracking.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/sites-inl.h"

#include "kernels/cells/hypotheses-inl.h"

BIPOLE_KERNEL(PackEdges)
BIPOLE_KERNEL(Search)
BIPOLE_KERNEL(Match)
BIPOLE_KERNEL(Select)
