#include "engine/ops/motion.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/motion.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/detector-inl.h"
#include "kernels/cells/motion-inl.h"
#include "kernels/cpu/rows-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

/// A strip reads one short piece from each of a hundred planes, which no hardware prefetcher follows.
BIPOLE_CELL void prefetch_feedback(const op::MotionV1& op, At at, int velocity, int columns) {
  if (!op.feedback.present()) return;
  const int* shift = op.detectors.shifts + 2 * velocity;
  at.y = fold(at.y - (op.predict ? shift[1] : 0), op.feedback.height, Border::kRepeat);
  at.x = std::max(0, at.x - (op.predict ? shift[0] : 0));
  for (int x = 0; x <= columns; x += kRowAlignment) prefetch(address(op.feedback, at, velocity) + x);
}

}  // namespace bipole::cpu::HWY_NAMESPACE

#include "kernels/cpu/detector-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

void launch(const op::MotionV1& op, Team& team) { launch_detectors(op, op.competition.scratch(), team); }

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(SteerContrast)
BIPOLE_KERNEL(MotionV1)
BIPOLE_KERNEL(MotionMt)
BIPOLE_KERNEL(Interleave)
HWY_AFTER_NAMESPACE();
