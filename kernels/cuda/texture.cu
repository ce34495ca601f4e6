#include "engine/ops/form.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/texture-inl.h"

BIPOLE_KERNEL(ComplexCells)
BIPOLE_KERNEL(Modulate)
BIPOLE_KERNEL(SumFlanks)
BIPOLE_KERNEL(Shunt)
