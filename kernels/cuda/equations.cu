#include "engine/ops/equations.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/functions-inl.h"

#include "kernels/cells/equations-inl.h"

#include "kernels/cuda/strips.h"

namespace bipole::cuda {

void run(const op::Pointwise& op, Queue& queue) { launch_cells(Strips{op}, queue); }

}  // namespace bipole::cuda

BIPOLE_KERNEL(Shift)
BIPOLE_KERNEL(Peak)
BIPOLE_KERNEL(Record)
