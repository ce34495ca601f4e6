#include "engine/ops/transparency.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/detector-inl.h"

#include "kernels/cells/transparency-inl.h"

#include "kernels/cuda/detector.h"

namespace bipole::cuda {

void run(const op::TransparencyV1& op, Queue& queue) { launch_detectors(op, op.cascade.scratch(), queue); }

}  // namespace bipole::cuda

BIPOLE_KERNEL(TransparencyMt)
