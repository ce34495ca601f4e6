#include "engine/ops/form.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/texture.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/texture-inl.h"

BIPOLE_KERNEL(ComplexCells)
BIPOLE_KERNEL(Modulate)
BIPOLE_KERNEL(SumFlanks)
BIPOLE_KERNEL(Shunt)
HWY_AFTER_NAMESPACE();
