#include "kernels/cuda/cells.h"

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
