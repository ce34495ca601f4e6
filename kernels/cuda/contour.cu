#include "engine/ops/form.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/contour-inl.h"

namespace bipole::cuda {
namespace {

/// Square, so that the paper's 15×15 grid is one block.
constexpr int kTile = 16;

__global__ void __launch_bounds__(kTile* kTile) relax_kernel(const op::Relax op, const Tiles tiles) {
  const int side = kTile + 2 * op.reach, plane = side * side;
  for (int i = thread_y() * kTile + thread_x(); i < kChannels * plane; i += kTile * kTile) {
    shared_memory[i] = read_shifted(op.rates, tiles.origin(), i / plane, i % side - op.reach,
                                    i % plane / side - op.reach, op.border);
  }
  __syncthreads();
  const At at = tiles.place();
  if (!tiles.holds(at)) return;
  const float *centre = shared_memory + (thread_y() + op.reach) * side + thread_x() + op.reach,
              *weights = op.weights;
  float sum[kChannels] = {};
  for (int source = 0; source < kChannels; ++source, centre += plane) {
    for (int i = 0; i < op.offset_count; ++i, weights += kChannels) {
      const int offset = op.offsets[2 * i + 1] * side + op.offsets[2 * i];
      const float both = centre[offset] + centre[-offset];
      BIPOLE_UNROLL
      for (int k = 0; k < kChannels; ++k) sum[k] = fma(weights[k], both, sum[k]);
    }
  }
  BIPOLE_UNROLL
  for (int k = 0; k < kChannels; ++k) advance_rate(op, at, k, sum[k]);
}

}  // namespace

void run(const op::Relax& op, Queue& queue) {
  const Tiles tiles{op.extent(), kTile, kTile};
  const int side = kTile + 2 * op.reach;
  queue.launch(relax_kernel, tiles.count(), dim3(kTile, kTile), kChannels * side * side, op, tiles);
}

}  // namespace bipole::cuda

BIPOLE_KERNEL(TileFilter)
BIPOLE_KERNEL(FrameChange)
BIPOLE_KERNEL(MotionSignal)
BIPOLE_KERNEL(DecodeOrientation)
