#include "engine/ops/basic.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/basic-inl.h"

BIPOLE_KERNEL(Fill)
BIPOLE_KERNEL(Copy)
BIPOLE_KERNEL(MultiplyAdd)
BIPOLE_KERNEL(Divide)
BIPOLE_KERNEL(Energy)
BIPOLE_KERNEL(Watch)
