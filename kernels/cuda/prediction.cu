#include "kernels/cuda/cells.h"

BIPOLE_KERNEL(Visibility)
BIPOLE_KERNEL(FillIn)
BIPOLE_KERNEL(Predict)
BIPOLE_KERNEL(KalmanUpdate)
