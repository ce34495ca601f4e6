#include "engine/ops/optical_flow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/refinement.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/refinement-inl.h"

BIPOLE_KERNEL(Warp)
BIPOLE_KERNEL(Paraboloid)
BIPOLE_KERNEL(Vertex)
BIPOLE_KERNEL(Median)
HWY_AFTER_NAMESPACE();
