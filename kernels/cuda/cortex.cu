#include "engine/ops/figure_ground.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/cortex-inl.h"

BIPOLE_KERNEL(AreaStage)
BIPOLE_KERNEL(Probe)
BIPOLE_KERNEL(Tick)
