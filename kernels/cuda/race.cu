#include "engine/ops/figure_ground.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/noise-inl.h"

#include "kernels/cells/race-inl.h"

BIPOLE_KERNEL(Race)
