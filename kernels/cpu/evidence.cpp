#include "runtime/ops/optical_flow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/evidence.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/evidence-inl.h"

BIPOLE_KERNEL(SlowVote)
BIPOLE_KERNEL(TakeSlower)
BIPOLE_KERNEL(ExposureChange)
BIPOLE_KERNEL(Expose)
BIPOLE_KERNEL(EdgeEnergy)
BIPOLE_KERNEL(Confidence)
HWY_AFTER_NAMESPACE();
