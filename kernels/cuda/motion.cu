#include "engine/ops/motion.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/detector-inl.h"
#include "kernels/cells/motion-inl.h"
#include "kernels/cuda/detector.h"

namespace bipole::cuda {

BIPOLE_CELL void cell(const op::MotionMt& op, At at, Crew crew) {
  constexpr int kBlock = RowMap::kBlock;
  const int block = at.y / kBlock;
  for (int v = crew.rank; v < op.out.features; v += Crew::kSize) {
    const float* plane = op.pooled.row(at.trial, v, 0) + at.x;
    float sum = 0;
    for (int entry = op.rows.start[block]; entry < op.rows.start[block + 1]; ++entry)
      sum += op.rows.weight[entry * kBlock + at.y % kBlock] *
             plane[op.rows.source[entry] * op.pooled.row_stride];
    crew.set(v, sum * op.attention[v]);
  }
  crew.sync();
  respond(op, at, crew);
  write_population(op.out, at, crew);
}

void run(const op::Detect& op, Queue& queue) { launch_drive(op, queue); }
void run(const op::MotionV1& op, Queue& queue) { launch_detectors(op, op.competition.scratch(), queue); }

}  // namespace bipole::cuda

BIPOLE_KERNEL(MotionMt)
BIPOLE_KERNEL(Interleave)
