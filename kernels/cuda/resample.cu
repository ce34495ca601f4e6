#include "kernels/cuda/cells.h"
#include "kernels/cuda/resample.h"

namespace bipole::cuda {
namespace {

/// Rows that are too long for shared memory go through device memory.
template <bool Along>
struct ResamplePass {
  op::Resample op;
  Field between;
  bool rows_are_aligned;
  Shape extent() const {
    return {Along ? op.out.width : divide_up(op.in.width, kQuad), between.height, op.out.features,
            op.out.trials};
  }
};

template <bool Along>
BIPOLE_CELL void cell(const ResamplePass<Along>& pass, At at) {
  float* between = pass.between.row(at.trial, at.feature, at.y);
  if constexpr (Along) {
    map_columns(pass.op, at, between);
  } else {
    map_rows(pass.op, {kQuad * at.x, at.y, at.feature, at.trial}, pass.rows_are_aligned, between);
  }
}

}  // namespace

void run(const op::Resample& op, Queue& queue) {
  const int blocks = divide_up(op.out.height, kQuad), quads = divide_up(op.in.width, kQuad);
  const int block_floats = kQuad * kQuad * quads;
  if (block_floats > kSharedFloats) {
    const KeptField between({block_floats, blocks, op.out.features, op.out.trials}, queue);
    launch_cells(ResamplePass<false>{op, between, is_aligned(op.in)}, queue);
    return launch_cells(ResamplePass<true>{op, between, true}, queue);
  }
  constexpr int kMostColumnsEach = 4;
  const int fitting = std::min(kBlockThreads / quads, kMostColumnsEach * kBlockThreads / op.out.width);
  const ResampleTile job{.op = op,
                         .quads = quads,
                         .columns = op.out.width,
                         .blocks = std::clamp(fitting, 1, blocks),
                         .rows_are_aligned = is_aligned(op.in)};
  launch_tiles(job, {1, divide_up(blocks, job.blocks), op.out.features, op.out.trials},
               job.blocks * block_floats, queue);
}

}  // namespace bipole::cuda
