#include "engine/ops/tracking.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/sites-inl.h"

#include "kernels/cells/pool-inl.h"

namespace bipole::cuda {
namespace {

struct Pass {
  op::GatedPool pool;
  Field in, out;
  int dx, dy;
  Shape extent() const { return out.with_features(1); }
};

BIPOLE_CELL void cell(const Pass& pass, At at) {
  const int dx = pass.dx, dy = pass.dy;
  const GatedTaps taps(
      at.x >= dx && at.y >= dy ? gate(pass.pool, at, -dx, -dy) : 0,
      at.x + dx < pass.in.width && at.y + dy < pass.in.height ? gate(pass.pool, at, dx, dy) : 0);
  for (int k = 0; k < pass.in.features; ++k) {
    write(pass.out, at, k,
          taps(read_shifted(pass.in, at, k, -dx, -dy, Border::kRepeat), read(pass.in, at, k),
               read_shifted(pass.in, at, k, dx, dy, Border::kRepeat)));
  }
}

}  // namespace

void run(const op::GatedPool& op, Queue& queue) {
  const Field between = work_field(op.out, queue);
  for (int octave = 0; octave < op.octaves; ++octave) {
    launch_cells(Pass{op, octave == 0 ? op.in : op.out, between, 1 << octave, 0}, queue);
    launch_cells(Pass{op, between, op.out, 0, 1 << octave}, queue);
  }
}

}  // namespace bipole::cuda
