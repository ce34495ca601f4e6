#include "engine/ops/noise.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/noise-inl.h"

#include "kernels/cells/stimuli-inl.h"

BIPOLE_KERNEL(AddNoise)
BIPOLE_KERNEL(BarDots)
