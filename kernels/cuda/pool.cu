#include "kernels/cuda/cells.h"
#include "kernels/cuda/pool.h"

namespace bipole::cuda {

/// The last octave lands in `op.out`, and the others take turns with the work area.
void run(const op::GatedPool& op, Queue& queue) {
  const KeptField between(op.out, queue);
  const int rows = rows_for_a_thread(op.in.with_features(1));
  op::GatedPool pass = op;
  // Without velocities their steps are zero.
  if (!op.velocity.present()) pass.velocity_gate = 0;
  for (int octave = 0; octave < op.octaves; ++octave) {
    pass.out = (op.octaves - octave) % 2 == 1 ? op.out : between;
    if (octave == 0) {
      launch_cells(Octave<true>{.op = pass, .octave = octave, .rows = rows}, queue);
    } else {
      launch_cells(Octave<false>{.op = pass, .octave = octave, .rows = rows}, queue);
    }
    pass.in = pass.out;
  }
}

}  // namespace bipole::cuda
