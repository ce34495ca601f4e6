#include "engine/ops/optical_flow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/prediction.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/prediction-inl.h"

BIPOLE_KERNEL(Visibility)
BIPOLE_KERNEL(FillIn)
BIPOLE_KERNEL(Predict)
BIPOLE_KERNEL(KalmanUpdate)
HWY_AFTER_NAMESPACE();
