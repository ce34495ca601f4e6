#include "engine/ops/basic.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/basic-inl.h"

namespace bipole::cuda {
namespace {

/// A thread makes one block of rows, so each input that it loads serves four outputs.
__global__ void __launch_bounds__(kBlockThreads)
    rows_kernel(const op::Resample op, const Field out, const Tiles tiles) {
  constexpr int kBlock = RowMap::kBlock;
  const At at = tiles.place();
  if (!tiles.holds(at)) return;
  float sum[kBlock] = {};
  for (int entry = op.rows.start[at.y]; entry < op.rows.start[at.y + 1]; ++entry) {
    const float value =
        transfer(op.in.row(at.trial, at.feature, op.rows.source[entry])[at.x], op.transfer, op.offset);
    BIPOLE_UNROLL
    for (int i = 0; i < kBlock; ++i) sum[i] = fma(op.rows.weight[entry * kBlock + i], value, sum[i]);
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kBlock; ++i) {
    if (at.y * kBlock + i < out.height) out.row(at.trial, at.feature, at.y * kBlock + i)[at.x] = sum[i];
  }
}

/// Half a warp reads the same input and neighbouring weights.
__global__ void __launch_bounds__(kBlockThreads)
    columns_kernel(const Field in, const Field out, const ColumnMap map, const Tiles tiles) {
  constexpr int kBlock = ColumnMap::kBlock;
  const At at = tiles.place();
  if (!tiles.holds(at)) return;
  const float* row = in.row(at.trial, at.feature, at.y);
  float sum = 0;
  for (int entry = map.start[at.x / kBlock]; entry < map.start[at.x / kBlock + 1]; ++entry) {
    sum = fma(map.weight[entry * kBlock + at.x % kBlock], row[map.source[entry]], sum);
  }
  write(out, at, sum);
}

}  // namespace

void run(const op::Resample& op, Queue& queue) {
  const Field between = work_field({op.in.width, op.out.height, op.out.features, op.out.trials}, queue);
  Tiles blocks{between, kWarp, kBlockRows};
  blocks.shape.height = divide_up(between.height, RowMap::kBlock);
  queue.launch(rows_kernel, blocks.count(), block_shape(), 0, op, between, blocks);
  const Tiles tiles{op.out, kWarp, kBlockRows};
  queue.launch(columns_kernel, tiles.count(), block_shape(), 0, between, op.out, op.columns, tiles);
}

}  // namespace bipole::cuda
