#include "kernels/cuda/cells.h"
#include "kernels/cuda/strips.h"

namespace bipole::cuda {

void run(const op::Pointwise& op, Queue& queue) { launch_cells(Strips{op}, queue); }

}  // namespace bipole::cuda

BIPOLE_KERNEL(Shift)
BIPOLE_KERNEL(Peak)
BIPOLE_KERNEL(Record)
