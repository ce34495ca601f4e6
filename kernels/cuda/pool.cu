#include "engine/ops/optical_flow.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/sites-inl.h"

#include "kernels/cells/pool-inl.h"

namespace bipole::cuda {
namespace {

/// Both passes of one octave. A thread pools its three rows along x itself: those loads meet the cache, where
/// a second pass would go through memory.
struct Octave {
  op::GatedPool pool;
  Field in, out;
  int distance;
  Shape extent() const { return out.with_features(1); }
};

BIPOLE_CELL GatedTaps taps_at(const op::GatedPool& op, At at, int dx, int dy) {
  const Guide own(op, at);
  return {at.x >= dx && at.y >= dy ? gate(op, own, Guide(op, at, -dx, -dy)) : 0,
          at.x + dx < op.in.width && at.y + dy < op.in.height ? gate(op, own, Guide(op, at, dx, dy)) : 0};
}

BIPOLE_CELL void cell(const Octave& octave, At at) {
  const int distance = octave.distance, width = octave.in.width;
  const int left = fold(at.x - distance, width, Border::kRepeat),
            right = fold(at.x + distance, width, Border::kRepeat);
  const GatedTaps down = taps_at(octave.pool, at, 0, distance);
  GatedTaps along[3];
  const float* rows[3];
  BIPOLE_UNROLL
  for (int i = 0; i < 3; ++i) {
    const int y = fold(at.y + (i - 1) * distance, octave.in.height, Border::kRepeat);
    along[i] = taps_at(octave.pool, {at.x, y, 0, at.trial}, distance, 0);
    rows[i] = octave.in.row(at.trial, 0, y);
  }
  for (int k = 0; k < octave.in.features; ++k) {
    float pooled[3];
    BIPOLE_UNROLL
    for (int i = 0; i < 3; ++i) {
      const float* row = rows[i] + k * octave.in.plane_stride;
      pooled[i] = along[i](row[left], row[at.x], row[right]);
    }
    write(octave.out, at, k, down(pooled[0], pooled[1], pooled[2]));
  }
}

/// The last octave lands in `op.out`, and the others take turns with `between`.
BIPOLE_ANYWHERE Octave octave_of(const op::GatedPool& op, const Field& between, int octave) {
  const bool to_out = (op.octaves - octave) % 2 == 1;
  return {op, octave == 0 ? op.in : to_out ? between : op.out, to_out ? op.out : between, 1 << octave};
}

/// A coarse level is not worth a launch for each octave: one block takes a trial through all of them.
__global__ void __launch_bounds__(kBlockThreads)
    small_pool_kernel(const op::GatedPool op, const Field between) {
  const int width = op.in.width, trial = static_cast<int>(blockIdx.x);
  for (int octave = 0; octave < op.octaves; ++octave) {
    for (int i = thread_x(); i < width * op.in.height; i += kBlockThreads)
      cell(octave_of(op, between, octave), {i % width, i / width, 0, trial});
    __syncthreads();
  }
}

}  // namespace

void run(const op::GatedPool& op, Queue& queue) {
  const Field between = work_field(op.out, queue);
  if (op.in.width * op.in.height <= 2 * kBlockThreads)
    return queue.launch(small_pool_kernel, op.in.trials, dim3(kBlockThreads), 0, op, between);
  for (int octave = 0; octave < op.octaves; ++octave) launch_cells(octave_of(op, between, octave), queue);
}

}  // namespace bipole::cuda
