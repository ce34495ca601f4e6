#include "kernels/cuda/cells.h"
#include "kernels/cuda/quads.h"

namespace bipole::cuda {
namespace {

/// A thread walks down four columns, and keeps the medians of their last five rows.
/// It follows kernels/cells/refinement-inl.h.
struct MedianWalk {
  op::Median op;
  int rows;
  bool rows_are_aligned;
  Shape extent() const { return tiles_of(op.out, kQuad, rows); }
};

BIPOLE_CELL void cell(const MedianWalk& job, At walk) {
  constexpr int kReach = 2, kSide = 2 * kReach + 1;
  const Field& in = job.op.in;
  const int x = kQuad * walk.x, top = walk.y * job.rows, height = in.height;
  const int end = top + job.rows < height ? top + job.rows : height;
  const Columns own(x, in.width, Border::kRepeat, job.rows_are_aligned);
  int sides[2 * kReach];
  BIPOLE_UNROLL
  for (int i = 0; i < 2 * kReach; ++i)
    sides[i] = fold_one(x + i + (i < kReach ? -kReach : kQuad - kReach), in.width, Border::kRepeat);
  float window[kQuad][kSide] = {};
  for (int y = top - kReach; y < end + kReach; ++y) {
    const float* row = in.row(walk.trial, walk.feature, fold_one(y, height, Border::kRepeat));
    const Quad middle = own.of(row);
    const float line[] = {row[sides[0]], row[sides[1]], middle.at[0],  middle.at[1],
                          middle.at[2],  middle.at[3],  row[sides[2]], row[sides[3]]};
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) {
      BIPOLE_UNROLL
      for (int j = 1; j < kSide; ++j) window[i][j - 1] = window[i][j];
      window[i][kSide - 1] = median({line[i], line[i + 1], line[i + 2], line[i + 3], line[i + 4]});
    }
    if (y < top + kReach) continue;
    store_quad(job.op.out.row(walk.trial, walk.feature, y - kReach, x),
               {{median(window[0]), median(window[1]), median(window[2]), median(window[3])}});
  }
}

}  // namespace

void run(const op::Median& op, Queue& queue) {
  // A small field needs all the threads that it can get.
  constexpr std::int64_t kCellsForARow = 50000;
  const auto rows = static_cast<int>(std::clamp<std::int64_t>(op.out.cells() / kCellsForARow, 2, 12));
  launch_cells(MedianWalk{.op = op, .rows = rows, .rows_are_aligned = is_aligned(op.in)}, queue);
}

}  // namespace bipole::cuda

BIPOLE_KERNEL(Warp)
BIPOLE_KERNEL(Paraboloid)
BIPOLE_KERNEL(Vertex)
