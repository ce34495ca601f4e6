#include "engine/ops/basic.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/basic.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/basic-inl.h"

BIPOLE_KERNEL(Fill)
BIPOLE_KERNEL(Copy)
BIPOLE_KERNEL(MultiplyAdd)
BIPOLE_KERNEL(Divide)
BIPOLE_KERNEL(Energy)
BIPOLE_KERNEL(Mix)
HWY_AFTER_NAMESPACE();
