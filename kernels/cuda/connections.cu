#include "kernels/cuda/cells.h"
#include "kernels/cuda/quads.h"

namespace bipole::cuda {
namespace {

/// Four source planes wait in shared memory together, as a quad at each place.
struct ConnectTile {
  /// Square, so that a small grid is one block.
  static constexpr int kSide = 16;
  op::Connect op;
  Divisor side;  ///< with the margins
};

BIPOLE_CELL void run_tile(const ConnectTile& job, At tile) {
  constexpr int kSide = ConnectTile::kSide;
  static_assert(op::Connect::kTargets == kQuad && kSide * kSide == kBlockThreads);
  const op::Connect& op = job.op;
  const int side = job.side.value, reach = op.reach, sources = op.in.features, offsets = op.offset_count;
  const At corner{tile.x * kSide, tile.y * kSide, 0, tile.trial};
  const int column = thread_number() % kSide, row = thread_number() / kSide;
  const bool is_inside = corner.x + column < op.out.width && corner.y + row < op.out.height;
  const float* centre = shared_memory + kQuad * ((row + reach) * side + column + reach);
  Quad sums{};
  for (int first = 0; first < sources; first += kQuad) {
    for (int i = thread_number(); i < side * side; i += kBlockThreads) {
      const auto [y, x] = job.side.split(i);
      const At place{fold(corner.x + x - reach, op.in.width, op.border),
                     fold(corner.y + y - reach, op.in.height, op.border), 0, tile.trial};
      Quad values{};
      BIPOLE_UNROLL
      for (int k = 0; k < kQuad; ++k) {
        if (place.x >= 0 && place.y >= 0 && first + k < sources) values.at[k] = read(op.in, place, first + k);
      }
      store_quad(shared_memory + kQuad * i, values);
    }
    __syncthreads();
    const float* weights[kQuad];  // a source that is not there is zero, under the first one's
    BIPOLE_UNROLL
    for (int k = 0; k < kQuad; ++k)
      weights[k] = op.weights + (first + k < sources ? first + k : 0) * offsets * kQuad;
    for (int i = 0; i < offsets && is_inside; ++i) {
      const int offset = kQuad * (__ldg(op.offsets + 2 * i + 1) * side + __ldg(op.offsets + 2 * i));
      const Quad ahead = load_quad(centre + offset), behind = load_quad(centre - offset);
      BIPOLE_UNROLL
      for (int k = 0; k < kQuad; ++k)
        sums.add(ahead.at[k] + behind.at[k], constant_quad(weights[k] + i * kQuad));
    }
    __syncthreads();
  }
  BIPOLE_UNROLL
  for (int k = 0; k < kQuad; ++k) {
    if (is_inside && k < op.out.features)
      write(op.out, {corner.x + column, corner.y + row, k, tile.trial}, sums.at[k]);
  }
}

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
