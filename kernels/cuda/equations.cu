#include "engine/ops/equations.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/functions-inl.h"

#include "kernels/cells/equations-inl.h"

BIPOLE_KERNEL(Pointwise)
BIPOLE_KERNEL(Shift)
BIPOLE_KERNEL(Peak)
BIPOLE_KERNEL(Record)
