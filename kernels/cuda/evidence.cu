#include "kernels/cuda/cells.h"

BIPOLE_KERNEL(SlowVote)
BIPOLE_KERNEL(TakeSlower)
BIPOLE_KERNEL(ExposureChange)
BIPOLE_KERNEL(Expose)
BIPOLE_KERNEL(EdgeEnergy)
BIPOLE_KERNEL(Confidence)
