#include "kernels/cuda/cells.h"
#include "kernels/cuda/detector.h"

namespace bipole::cuda {

void run(const op::TransparencyV1& op, Queue& queue) { launch_detectors(op, op.cascade.scratch(), queue); }

}  // namespace bipole::cuda

BIPOLE_KERNEL(TransparencyDriven)
BIPOLE_KERNEL(TransparencyMt)
