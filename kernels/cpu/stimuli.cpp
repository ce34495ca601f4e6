#include "runtime/ops/trials.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/stimuli.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/noise-inl.h"

#include "kernels/cells/stimuli-inl.h"
#include "kernels/cells/trials-inl.h"

BIPOLE_KERNEL(AddNoise)
BIPOLE_KERNEL(BarDots)
BIPOLE_KERNEL(VelocityDots)
BIPOLE_KERNEL(LayerDots)
BIPOLE_KERNEL(PopoutLines)
BIPOLE_KERNEL(BarGrid)
BIPOLE_KERNEL(Tick)
BIPOLE_KERNEL(Present)
BIPOLE_KERNEL(CoherentDots)
BIPOLE_KERNEL(Decide)
HWY_AFTER_NAMESPACE();
