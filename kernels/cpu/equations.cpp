#include "runtime/ops/equations.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/equations.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/functions-inl.h"

#include "kernels/cells/equations-inl.h"

BIPOLE_KERNEL(Shift)
BIPOLE_KERNEL(Scatter)
BIPOLE_KERNEL(Overlap)
BIPOLE_KERNEL(Push)
BIPOLE_KERNEL(Recall)
BIPOLE_KERNEL(Peak)
BIPOLE_KERNEL(Record)
HWY_AFTER_NAMESPACE();
