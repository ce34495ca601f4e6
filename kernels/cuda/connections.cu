#include "kernels/cuda/cells.h"
#include "kernels/cuda/connect.h"

namespace bipole::cuda {
namespace {

/// A warp takes a large tile of the image, with its threads along the rows, so that the loads coalesce.
struct LargeTiles {
  op::TileFilter op;
};

BIPOLE_CELL void run_tile(const LargeTiles& job, At at) {
  const op::TileFilter& op = job.op;
  constexpr int kFilters = op::TileFilter::kFilters;
  constexpr int kStride = kWarp + 1;
  at.x = at.x * kBlockRows + thread_y();
  const bool is_inside = at.x < op.out.width;
  const int stride = op.kernel_stride();
  float sum[kFilters] = {};
  for (int y = 0; y < op.side && is_inside; ++y) {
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
  if (thread_x() >= op.out.features || !is_inside) return;
  float total = 0;
  for (int lane = 0; lane < kWarp; ++lane) total += parts[thread_x() * kStride + lane];
  write(op.out, at, thread_x(), total);
}

}  // namespace

void run(const op::TileFilter& op, Queue& queue) {
  if (op.side < kRowAlignment) return launch_cells(op, queue);
  launch_tiles(LargeTiles{op}, tiles_of(op.extent(), kBlockRows, 1),
               kBlockRows * op::TileFilter::kFilters * (kWarp + 1), queue);
}

void run(const op::Connect& op, Queue& queue) {
  constexpr int kSide = ConnectTile::kSide;
  const int side = kSide + 2 * op.reach;
  launch_tiles(ConnectTile{.op = op, .side = side}, tiles_of(op.extent(), kSide, kSide), kQuad * side * side,
               queue);
}

}  // namespace bipole::cuda
