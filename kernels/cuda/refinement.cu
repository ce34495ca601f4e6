#include "engine/ops/optical_flow.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/sites-inl.h"

#include "kernels/cells/refinement-inl.h"

BIPOLE_KERNEL(Warp)
BIPOLE_KERNEL(Paraboloid)
BIPOLE_KERNEL(Vertex)
BIPOLE_KERNEL(Median)
