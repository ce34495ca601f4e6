#include "engine/ops/figure_ground.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/retina.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/retina-inl.h"

BIPOLE_KERNEL(Retina)
BIPOLE_KERNEL(MatchDirections)
BIPOLE_KERNEL(Normalise)
HWY_AFTER_NAMESPACE();
