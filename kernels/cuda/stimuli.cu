#include "engine/ops/trials.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/noise-inl.h"

#include "kernels/cells/stimuli-inl.h"
#include "kernels/cells/trials-inl.h"

BIPOLE_KERNEL(AddNoise)
BIPOLE_KERNEL(BarDots)
BIPOLE_KERNEL(VelocityDots)
BIPOLE_KERNEL(LayerDots)
BIPOLE_KERNEL(PopoutLines)
BIPOLE_KERNEL(BarGrid)
BIPOLE_KERNEL(Tick)
BIPOLE_KERNEL(Present)
BIPOLE_KERNEL(CoherentDots)
BIPOLE_KERNEL(Decide)
