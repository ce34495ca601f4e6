#include "engine/ops/optical_flow.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/sites-inl.h"

#include "kernels/cells/prediction-inl.h"

BIPOLE_KERNEL(Visibility)
BIPOLE_KERNEL(FillIn)
BIPOLE_KERNEL(Predict)
BIPOLE_KERNEL(KalmanUpdate)
