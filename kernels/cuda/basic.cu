#include "kernels/cuda/cells.h"

BIPOLE_KERNEL(Fill)
BIPOLE_KERNEL(Copy)
BIPOLE_KERNEL(MultiplyAdd)
BIPOLE_KERNEL(Divide)
BIPOLE_KERNEL(Energy)
BIPOLE_KERNEL(Watch)
