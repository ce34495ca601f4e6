#include "kernels/cuda/cells.h"
#include "kernels/cuda/median.h"

namespace bipole::cuda {

void run(const op::Median& op, Queue& queue) {
  launch_cells(MedianWalk{.op = op, .rows = rows_for_a_thread(op.out), .rows_are_aligned = is_aligned(op.in)},
               queue);
}

}  // namespace bipole::cuda

BIPOLE_KERNEL(Warp)
BIPOLE_KERNEL(Paraboloid)
BIPOLE_KERNEL(Vertex)
