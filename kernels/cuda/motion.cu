#include "engine/ops/motion.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/detector-inl.h"
#include "kernels/cells/motion-inl.h"
#include "kernels/cuda/detector.h"

namespace bipole::cuda {

void run(const op::MotionV1& op, Queue& queue) { launch_detectors(op, op.competition.scratch(), queue); }

}  // namespace bipole::cuda

BIPOLE_KERNEL(SteerContrast)
BIPOLE_KERNEL(MotionMt)
BIPOLE_KERNEL(Interleave)
