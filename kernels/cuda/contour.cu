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

/// A warp takes a large tile, with its threads along the rows, so that the loads coalesce.
__global__ void __launch_bounds__(kBlockThreads)
    large_tile_kernel(const op::TileFilter op, const Tiles tiles) {
  constexpr int kFilters = 2 * kChannels, kStride = kWarp + 1;
  At at = tiles.origin();
  at.x += thread_y();
  const int stride = op.kernel_stride();
  float sum[kFilters] = {};
  for (int y = 0; y < op.side && tiles.holds(at); ++y) {
    const float* row = op.image.row(at.trial, 0, at.y * op.side + y) + at.x * op.side;
    for (int x = thread_x(); x < op.side; x += kWarp) {
      BIPOLE_UNROLL
      for (int i = 0; i < kFilters; ++i)
        sum[i] = fma(op.kernels[(y * kFilters + i) * stride + x], row[x], sum[i]);
    }
  }
  float* parts = shared_memory + thread_y() * kFilters * kStride;
  BIPOLE_UNROLL
  for (int i = 0; i < kFilters; ++i) parts[i * kStride + thread_x()] = sum[i];
  __syncthreads();
  if (thread_x() >= kChannels || !tiles.holds(at)) return;
  float real = 0, imaginary = 0;
  for (int lane = 0; lane < kWarp; ++lane) {
    real += parts[2 * thread_x() * kStride + lane];
    imaginary += parts[(2 * thread_x() + 1) * kStride + lane];
  }
  write(op.out, at, thread_x(), sqrt(square(real) + square(imaginary)));
}

}  // namespace

void run(const op::TileFilter& op, Queue& queue) {
  if (op.side < kRowAlignment) return launch_cells(op, queue);
  const Tiles tiles{op.extent(), kBlockRows, 1};
  queue.launch(large_tile_kernel, tiles.count(), block_shape(), kBlockRows * 2 * kChannels * (kWarp + 1), op,
               tiles);
}

void run(const op::Relax& op, Queue& queue) {
  const Tiles tiles{op.extent(), kTile, kTile};
  const int side = kTile + 2 * op.reach;
  queue.launch(relax_kernel, tiles.count(), dim3(kTile, kTile), kChannels * side * side, op, tiles);
}

}  // namespace bipole::cuda

BIPOLE_KERNEL(FrameChange)
BIPOLE_KERNEL(MotionSignal)
BIPOLE_KERNEL(DecodeOrientation)
