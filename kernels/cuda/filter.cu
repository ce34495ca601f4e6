// Separable correlation through shared memory: one fused pass for short kernels, two passes for any width.
#include "engine/ops/basic.h"
#include "kernels/cuda/launch.h"

namespace bipole::cuda {
namespace {

constexpr int kTile = 32;
constexpr int kRowsEach = kTile / kBlockRows;
constexpr int kLongestFused = 16;
/// Taps that one load of the tile serves in the two-pass form.
constexpr int kChunk = 96;

/// Copies `columns` × `rows` values, starting (dx, dy) from the tile's corner, into shared memory.
BIPOLE_CELL void fetch(const Field& in, At corner, int dx, int dy, int columns, int rows, Border border,
                       bool rectifies) {
  for (int y = thread_y(); y < rows; y += kBlockRows) {
    for (int x = thread_x(); x < columns; x += kWarp) {
      const float value = read_shifted(in, corner, corner.feature, dx + x, dy + y, border);
      shared_memory[y * columns + x] = rectifies ? rectify(value) : value;
    }
  }
  __syncthreads();
}

BIPOLE_CELL float weigh(const float* values, int stride, const float* taps, int count) {
  float sum = 0;
  for (int k = 0; k < count; ++k) sum = fma(taps[k], values[k * stride], sum);
  return sum;
}

BIPOLE_CELL void put(const Field& out, const Tiles& tiles, int i, float value) {
  At at = tiles.place();
  at.y += i * kBlockRows;
  if (tiles.holds(at)) write(out, at, value);
}

__global__ void __launch_bounds__(kBlockThreads) fused_kernel(const op::Filter op, const Tiles tiles) {
  const int rx = op.along_x.radius, ry = op.along_y.radius, columns = kTile + 2 * rx, rows = kTile + 2 * ry;
  fetch(op.in, tiles.origin(), -rx, -ry, columns, rows, op.border, op.rectifies);
  float* along = shared_memory + columns * rows + thread_x();
  for (int y = thread_y(); y < rows; y += kBlockRows) {
    along[y * kTile] = weigh(shared_memory + y * columns + thread_x(), 1, op.along_x.centre - rx, 2 * rx + 1);
  }
  __syncthreads();  // between the passes
  for (int i = 0; i < kRowsEach; ++i) {
    put(op.out, tiles, i,
        weigh(along + (thread_y() + i * kBlockRows) * kTile, kTile, op.along_y.centre - ry, 2 * ry + 1));
  }
}

template <bool Vertical>
__global__ void __launch_bounds__(kBlockThreads)
    pass_kernel(const Field in, const Field out, const Taps taps, const Border border, const bool rectifies,
                const Tiles tiles) {
  float sum[kRowsEach] = {};
  for (int first = -taps.radius; first <= taps.radius; first += kChunk) {
    const int count = taps.radius + 1 - first < kChunk ? taps.radius + 1 - first : kChunk;
    const int columns = Vertical ? kTile : kTile + count - 1, rows = Vertical ? kTile + count - 1 : kTile;
    fetch(in, tiles.origin(), Vertical ? 0 : first, Vertical ? first : 0, columns, rows, border, rectifies);
    BIPOLE_UNROLL
    for (int i = 0; i < kRowsEach; ++i) {
      const float* values = shared_memory + (thread_y() + i * kBlockRows) * columns + thread_x();
      sum[i] += weigh(values, Vertical ? columns : 1, taps.centre + first, count);
    }
    __syncthreads();
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kRowsEach; ++i) put(out, tiles, i, sum[i]);
}

}  // namespace

void run(const op::Filter& op, Queue& queue) {
  const Tiles tiles{op.out, kTile, kTile};
  const int rx = op.along_x.radius, ry = op.along_y.radius;
  if (std::max(rx, ry) <= kLongestFused) {
    queue.launch(fused_kernel, tiles.count(), block_shape(), (2 * kTile + 2 * rx) * (kTile + 2 * ry), op,
                 tiles);
    return;
  }
  constexpr int kShared = kTile * (kTile + kChunk - 1);
  const Field between = work_field(op.out, queue);
  queue.launch(pass_kernel<false>, tiles.count(), block_shape(), kShared, op.in, between, op.along_x,
               op.border, op.rectifies, tiles);
  queue.launch(pass_kernel<true>, tiles.count(), block_shape(), kShared, between, op.out, op.along_y,
               op.border, false, tiles);
}

}  // namespace bipole::cuda
