#include "engine/ops/noise.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/stimuli.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/noise-inl.h"

#include "kernels/cells/stimuli-inl.h"

BIPOLE_KERNEL(AddNoise)
BIPOLE_KERNEL(BarDots)
BIPOLE_KERNEL(VelocityDots)
BIPOLE_KERNEL(LayerDots)
BIPOLE_KERNEL(PopoutLines)
BIPOLE_KERNEL(BarGrid)
HWY_AFTER_NAMESPACE();
