#include "engine/ops/tracking.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/hypotheses.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/hypotheses-inl.h"

BIPOLE_KERNEL(PackEdges)
BIPOLE_KERNEL(Search)
BIPOLE_KERNEL(Match)
BIPOLE_KERNEL(Select)
HWY_AFTER_NAMESPACE();
