#include "engine/ops/figure_ground.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/race.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/noise-inl.h"

#include "kernels/cells/race-inl.h"

BIPOLE_KERNEL(Race)
HWY_AFTER_NAMESPACE();
