#include "runtime/ops/optical_flow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/prediction.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/prediction-inl.h"
#include "kernels/cpu/ahead-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

void launch(const op::Visibility& op, Team& team) {
  launch_ahead(op, team, {&op.velocity, &op.backward, &op.out});
}
void launch(const op::FillIn& op, Team& team) {
  launch_ahead(op, team, {&op.velocity, &op.visibility, &op.pooled});
}
void launch(const op::Predict& op, Team& team) { launch_ahead(op, team, {&op.state, &op.backward, &op.out}); }
void launch(const op::KalmanUpdate& op, Team& team) {
  launch_ahead(op, team, {&op.velocity, &op.quality, &op.visibility, &op.predicted, &op.state});
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Visibility)
BIPOLE_KERNEL(FillIn)
BIPOLE_KERNEL(Predict)
BIPOLE_KERNEL(KalmanUpdate)
HWY_AFTER_NAMESPACE();
