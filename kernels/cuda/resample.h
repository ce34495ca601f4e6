// A sparse matrix on each axis. Between the two, each column of a block of four rows is one quad.
// It follows kernels/cells/basic-inl.h.
#pragma once

#include "kernels/cuda/cells.h"
#include "kernels/cuda/quads.h"

namespace bipole::cuda {

static_assert(RowMap::kBlock == kQuad);

/// Four columns from `at.x`, in the block of rows `at.y`. `between` is that block's.
BIPOLE_CELL void map_rows(const op::Resample& op, At at, bool rows_are_aligned, float* between) {
  const Columns columns(at.x, op.in.width, Border::kZero, rows_are_aligned);
  const float* plane = op.in.row(at.trial, at.feature, 0);
  const auto stride = static_cast<int>(op.in.row_stride);
  const int first = __ldg(op.rows.start + at.y), count = __ldg(op.rows.start + at.y + 1) - first;
  Quad sums[kQuad] = {};
  const auto sum_rows = [&](op::Transfer kind, float offset) {
    const int* source = op.rows.source + first;
    const float* weights = op.rows.weight + first * kQuad;
    BIPOLE_ROLLED
    for (const int* end = source + count; source != end; ++source, weights += kQuad) {
      const Quad values = columns.of(plane + __ldg(source) * stride), each_row = constant_quad(weights);
      BIPOLE_UNROLL
      for (int i = 0; i < kQuad; ++i) sums[i].add(transfer(values.at[i], kind, offset), each_row);
    }
  };
  // The commonest transfers get a loop without the choice. Adding -0 changes no number, so it is left out.
  if (op.transfer == op::Transfer::kLinear && op.offset == 0) {
    sum_rows(op::Transfer::kLinear, -0.0F);
  } else if (op.transfer == op::Transfer::kSquare) {
    sum_rows(op::Transfer::kSquare, op.offset);
  } else {
    sum_rows(op.transfer, op.offset);
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kQuad; ++i) store_quad(between + kQuad * (at.x + i), sums[i]);
}

/// Column `at.x` of the output, in the block of rows `at.y`.
BIPOLE_CELL void map_columns(const op::Resample& op, At at, const float* between) {
  constexpr int kBlock = ColumnMap::kBlock;
  const ColumnMap& map = op.columns;
  const int first = __ldg(map.spans + 2 * at.x), count = __ldg(map.spans + 2 * at.x + 1) - first;
  const int* sources = map.source + first;
  const float* weights = map.weight + (first * kBlock + (at.x & (kBlock - 1)));
  Quad sum{};
  const int leftmost = count > 0 ? __ldg(sources) : 0;
  if (count > 0 && __ldg(sources + count - 1) == leftmost + count - 1) {
    // The usual case, a run of neighbours, needs no list.
    const float* run = between + kQuad * leftmost;
    for (int i = 0; i < count; ++i, weights += kBlock, run += kQuad) sum.add(__ldg(weights), load_quad(run));
  } else {
    BIPOLE_ROLLED
    for (int i = 0; i < count; ++i)
      sum.add(__ldg(weights + i * kBlock), load_quad(between + kQuad * __ldg(sources + i)));
  }
  float* out = op.out.row(at.trial, at.feature, kQuad * at.y, at.x);
  const auto stride = static_cast<int>(op.out.row_stride);
  const int rows = op.out.height - kQuad * at.y;
  BIPOLE_UNROLL
  for (int i = 0; i < kQuad; ++i) {
    if (i < rows) out[i * stride] = sum.at[i];
  }
}

/// A tile is some blocks of whole rows, which wait in shared memory between the passes.
struct ResampleTile {
  op::Resample op;
  Divisor quads, columns;  ///< of the input, and of the output
  int blocks;
  bool rows_are_aligned;
  static int effort() { return kQuad; }
};

BIPOLE_CELL void run_tile(const ResampleTile& job, At tile) {
  const int first = tile.y * job.blocks, left = divide_up(job.op.out.height, kQuad) - first;
  const int blocks = left < job.blocks ? left : job.blocks;
  const int block_floats = kQuad * kQuad * job.quads.value;
  for (int i = thread_number(); i < blocks * job.quads.value; i += kBlockThreads) {
    const auto [block, quad] = job.quads.split(i);
    map_rows(job.op, {kQuad * quad, first + block, tile.feature, tile.trial}, job.rows_are_aligned,
             shared_memory + block * block_floats);
  }
  __syncthreads();
  for (int i = thread_number(); i < blocks * job.columns.value; i += kBlockThreads) {
    const auto [block, x] = job.columns.split(i);
    map_columns(job.op, {x, first + block, tile.feature, tile.trial}, shared_memory + block * block_floats);
  }
}

}  // namespace bipole::cuda
