#include "engine/ops/figure_ground.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/cortex.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/cortex-inl.h"

BIPOLE_KERNEL(AreaStage)
BIPOLE_KERNEL(Probe)
BIPOLE_KERNEL(Tick)
HWY_AFTER_NAMESPACE();
