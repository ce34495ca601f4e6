#include "engine/ops/basic.h"
#include "kernels/cuda/launch.h"

#include "kernels/cells/basic-inl.h"

namespace bipole::cuda {
namespace {

constexpr int kRows = RowMap::kBlock;

/// One block of rows in column `at.x`, so each input that is loaded serves four outputs.
BIPOLE_CELL void map_rows(const op::Resample& op, At at, int block, float* out, std::int64_t stride) {
  float sum[kRows] = {};
  for (int entry = op.rows.start[block]; entry < op.rows.start[block + 1]; ++entry) {
    const float value =
        transfer(op.in.row(at.trial, at.feature, op.rows.source[entry])[at.x], op.transfer, op.offset);
    BIPOLE_UNROLL
    for (int i = 0; i < kRows; ++i) sum[i] = fma(op.rows.weight[entry * kRows + i], value, sum[i]);
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kRows; ++i) out[i * stride] = sum[i];
}

/// Half a warp reads the same inputs and neighbouring weights.
BIPOLE_CELL void map_columns(const op::Resample& op, At at, int block, const float* in, std::int64_t stride) {
  constexpr int kBlock = ColumnMap::kBlock;
  const ColumnMap& map = op.columns;
  float sum[kRows] = {};
  for (int entry = map.start[at.x / kBlock]; entry < map.start[at.x / kBlock + 1]; ++entry) {
    const float weight = map.weight[entry * kBlock + at.x % kBlock];
    BIPOLE_UNROLL
    for (int i = 0; i < kRows; ++i) sum[i] = fma(weight, in[i * stride + map.source[entry]], sum[i]);
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kRows; ++i) {
    at.y = block * kRows + i;
    if (at.y < op.out.height) write(op.out, at, sum[i]);
  }
}

/// A tile is some blocks of whole rows, which wait in shared memory between the passes.
__global__ void __launch_bounds__(kBlockThreads) resample_kernel(const op::Resample op, const Tiles tiles) {
  At at = tiles.origin();
  const int block = at.y + thread_y(), step = static_cast<int>(blockDim.x);
  const bool active = block < tiles.shape.height;
  float* rows = shared_memory + thread_y() * kRows * op.in.width;
  for (at.x = thread_x(); active && at.x < op.in.width; at.x += step)
    map_rows(op, at, block, rows + at.x, op.in.width);
  __syncthreads();
  for (at.x = thread_x(); active && at.x < op.out.width; at.x += step)
    map_columns(op, at, block, rows, op.in.width);
}

/// Rows that are too long for that go through device memory.
template <bool AlongRows>
struct Pass {
  op::Resample op;
  Field between;
  Shape extent() const {
    return {AlongRows ? op.out.width : op.in.width, between.height / kRows, op.out.features, op.out.trials};
  }
};

template <bool AlongRows>
BIPOLE_CELL void cell(const Pass<AlongRows>& pass, At at) {
  float* rows = pass.between.row(at.trial, at.feature, at.y * kRows);
  AlongRows ? map_columns(pass.op, at, at.y, rows, pass.between.row_stride)
            : map_rows(pass.op, at, at.y, rows + at.x, pass.between.row_stride);
}

}  // namespace

void run(const op::Resample& op, Queue& queue) {
  const int blocks = divide_up(op.out.height, kRows);
  if (kRows * op.in.width > kSharedFloats) {
    const Field between = work_field({op.in.width, blocks * kRows, op.out.features, op.out.trials}, queue);
    launch_cells(Pass<false>{op, between}, queue);
    return launch_cells(Pass<true>{op, between}, queue);
  }
  const int across = std::min(kBlockThreads, round_up(std::max(op.in.width, op.out.width), kWarp));
  const Tiles tiles{{1, blocks, op.out.features, op.out.trials}, 1, std::min(blocks, kBlockThreads / across)};
  queue.launch(resample_kernel, tiles.count(), dim3(across, tiles.height), tiles.height * kRows * op.in.width,
               op, tiles);
}

}  // namespace bipole::cuda
