#include "engine/ops/connections.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/connections-inl.h"

namespace bipole::cuda {
namespace {

/// Square, so that a small grid is one block.
constexpr int kTile = 16;
/// Of the planes that wait in shared memory together.
constexpr int kSourcesAtOnce = 4;

__global__ void __launch_bounds__(kTile* kTile) connect_kernel(const op::Connect op, const Tiles tiles) {
  constexpr int kTargets = op::Connect::kTargets;
  const int side = kTile + 2 * op.reach;
  const int plane = side * side;
  const float* weights = op.weights;
  float sum[kTargets] = {};
  for (int first = 0; first < op.in.features; first += kSourcesAtOnce) {
    const int left = op.in.features - first;
    const int sources = left < kSourcesAtOnce ? left : kSourcesAtOnce;
    for (int i = thread_y() * kTile + thread_x(); i < sources * plane; i += kTile * kTile) {
      shared_memory[i] = read_shifted(op.in, tiles.origin(), first + i / plane, i % side - op.reach,
                                      i % plane / side - op.reach, op.border);
    }
    __syncthreads();
    const float* centre = shared_memory + (thread_y() + op.reach) * side + thread_x() + op.reach;
    for (int source = 0; source < sources; ++source, centre += plane) {
      for (int i = 0; i < op.offset_count; ++i, weights += kTargets) {
        const int offset = op.offsets[2 * i + 1] * side + op.offsets[2 * i];
        const float both = centre[offset] + centre[-offset];
        BIPOLE_UNROLL
        for (int k = 0; k < kTargets; ++k) sum[k] = fma(weights[k], both, sum[k]);
      }
    }
    __syncthreads();
  }
  const At at = tiles.place();
  BIPOLE_UNROLL
  for (int k = 0; k < kTargets; ++k) {
    if (tiles.holds(at) && k < op.out.features) write(op.out, at, k, sum[k]);
  }
}

/// A warp takes a large tile, with its threads along the rows, so that the loads coalesce.
__global__ void __launch_bounds__(kBlockThreads)
    large_tile_kernel(const op::TileFilter op, const Tiles tiles) {
  constexpr int kFilters = op::TileFilter::kFilters;
  constexpr int kStride = kWarp + 1;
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
  if (thread_x() >= op.out.features || !tiles.holds(at)) return;
  float total = 0;
  for (int lane = 0; lane < kWarp; ++lane) total += parts[thread_x() * kStride + lane];
  write(op.out, at, thread_x(), total);
}

}  // namespace

void run(const op::TileFilter& op, Queue& queue) {
  if (op.side < kRowAlignment) return launch_cells(op, queue);
  const Tiles tiles{op.extent(), kBlockRows, 1};
  queue.launch(large_tile_kernel, tiles.count(), block_shape(),
               kBlockRows * op::TileFilter::kFilters * (kWarp + 1), op, tiles);
}

void run(const op::Connect& op, Queue& queue) {
  const Tiles tiles{op.extent(), kTile, kTile};
  const int side = kTile + 2 * op.reach;
  queue.launch(connect_kernel, tiles.count(), dim3(kTile, kTile), kSourcesAtOnce * side * side, op, tiles);
}

}  // namespace bipole::cuda
