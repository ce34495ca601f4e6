#include "kernels/cuda/filter.h"

namespace bipole::cuda {
namespace {

constexpr int kWidestMargin = 32;

/// For wider kernels the passes meet in device memory.
template <bool Along>
struct FilterPass {
  op::Filter op;
  Field between;
  bool rows_are_aligned;
  Shape extent() const { return tiles_of(between, kQuad, kQuad); }
};

template <bool Along>
BIPOLE_CELL void cell(const FilterPass<Along>& pass, At quad) {
  const At at{kQuad * quad.x, kQuad * quad.y, quad.feature, quad.trial};
  const Field& between = pass.between;
  if constexpr (Along) {
    filter_along(pass.op, at, [&](int offset, Quad(&rows)[kQuad]) {
      const Columns columns(at.x + offset, between.width, pass.op.border, true);
      BIPOLE_UNROLL
      for (int i = 0; i < kQuad; ++i)
        rows[i] = columns.of(
            between.row(at.trial, at.feature, fold_one(at.y + i, between.height, Border::kRepeat)));
    });
  } else {
    Quad rows[kQuad];
    filter_down(pass.op, at, pass.rows_are_aligned, rows);
    write_rows(between, at, rows);
  }
}

}  // namespace

void run(const op::Filter& op, Queue& queue) {
  const int margin = round_up(op.along_x.radius, kQuad);
  if (margin > kWidestMargin) {
    const KeptField between(op.out, queue);
    launch_cells(FilterPass<false>{op, between, is_aligned(op.in)}, queue);
    return launch_cells(FilterPass<true>{op, between, true}, queue);
  }
  const int across = divide_up(op.out.width, kQuad * kWarp - 2 * margin);
  const int width = round_up(divide_up(op.out.width, across), kQuad);
  const int quads = (width + 2 * margin) / kQuad;
  const FilterTile job{.op = op,
                       .quads = quads,
                       .margin = margin,
                       .width = width,
                       .strips = kBlockThreads / quads,
                       .rows_are_aligned = is_aligned(op.in)};
  launch_tiles(job, tiles_of(op.out, width, kQuad * job.strips), kQuad * kQuad * kBlockThreads, queue);
}

}  // namespace bipole::cuda
