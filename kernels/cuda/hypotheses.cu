#include "kernels/cuda/cells.h"

namespace bipole::cuda {
namespace {

/// The grids that are searched are too small to fill a GPU, so a block's warps share out the shifts, in
/// groups that lie below each other. A thread sums one column of the windows, and takes the other two from
/// its neighbours.
struct SearchTile {
  static constexpr int kReach = 2 * op::Search::kWindow, kWidth = kWarp - kReach, kGroup = 3;
  op::Search op;
  Divisor side;  ///< of the square of shifts
};

/// The mismatch in the first column of the window, for `kRows` sites from `at` down. `down` and `along`
/// count from the first shift.
BIPOLE_CELL void column_mismatch(const op::Search& op, At at, int down, int along,
                                 Real (&sums)[SearchTile::kGroup][op::Search::kRows]) {
  constexpr int kRows = op::Search::kRows, kSpan = SearchTile::kReach + 1, kGroup = SearchTile::kGroup;
  constexpr int kHeight = kRows + kSpan - 1;
  Real rows[kGroup][kHeight] = {};
  for (int channel = 0; channel < op.first.features; ++channel) {
    const float* first = op.first.row(at.trial, channel, at.y + op.radius, at.x + op.radius);
    const float* second = op.second.row(at.trial, channel, at.y + down, at.x + along);
    Real others[kHeight + kGroup - 1];
    BIPOLE_UNROLL
    for (int y = 0; y < kHeight + kGroup - 1; ++y) {
      const bool exists = y < kHeight || down + y - kHeight < 2 * op.radius;
      others[y] = exists ? second[y * static_cast<int>(op.second.row_stride)] : 0;
    }
    BIPOLE_UNROLL
    for (int y = 0; y < kHeight; ++y) {
      const Real own = first[y * static_cast<int>(op.first.row_stride)];
      BIPOLE_UNROLL
      for (int k = 0; k < kGroup; ++k) rows[k][y] += abs(own - others[y + k]);
    }
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kGroup * kRows; ++i) {
    const int k = i / kRows, y = i % kRows;
    sums[k][y] = rows[k][y];
    BIPOLE_UNROLL
    for (int row = 1; row < kSpan; ++row) sums[k][y] += rows[k][y + row];
  }
}

BIPOLE_CELL void run_tile(const SearchTile& job, At tile) {
  constexpr int kRows = op::Search::kRows, kReach = SearchTile::kReach, kGroup = SearchTile::kGroup;
  static_assert(kRows == kBlockRows);
  const op::Search& op = job.op;
  At at{tile.x * SearchTile::kWidth + thread_x(), tile.y * kRows, 0, tile.trial};
  const int side = job.side.value, groups = side * divide_up(side, kGroup);
  const auto slot = [](int part, int warp, int row) {
    return shared_memory + ((part * kBlockRows + warp) * kRows + row) * kWarp + thread_x();
  };
  float least[kRows], best[kRows];
  BIPOLE_UNROLL
  for (int i = 0; i < kRows; ++i) {
    least[i] = 1e30F;
    best[i] = 0;
  }
  for (int first = 0; first < groups; first += kBlockRows) {
    const auto [row, along] = job.side.split(first + thread_y());
    const int down = kGroup * row;
    float sums[kGroup][kRows] = {};
    if (down < side && at.x < op.out.width + kReach) column_mismatch(op, at, down, along, sums);
    BIPOLE_UNROLL
    for (int i = 0; i < kGroup * kRows; ++i)
      *slot(i / kRows, thread_y(), i % kRows) = sums[i / kRows][i % kRows];
    __syncthreads();
    BIPOLE_UNROLL
    for (int k = 0; k < kGroup; ++k) {
      if (down + k >= side) break;
      const float penalty = penalty_of(op, down + k, along),
                  number = static_cast<float>((down + k) * side + along);
      BIPOLE_UNROLL
      for (int i = 0; i < kRows; ++i) {
        const float* columns = slot(k, thread_y(), i);
        const float mismatch = sums[k][i] + columns[kReach / 2] + columns[kReach] + penalty;
        const bool is_better = (mismatch < least[i]) | ((mismatch == least[i]) & (number < best[i]));
        least[i] = is_better ? mismatch : least[i];
        best[i] = is_better ? number : best[i];
      }
    }
    __syncthreads();
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kRows; ++i) {
    *slot(0, thread_y(), i) = least[i];
    *slot(1, thread_y(), i) = best[i];
  }
  __syncthreads();
  at.y += thread_y();
  if (thread_x() >= SearchTile::kWidth || at.x >= op.out.width || at.y >= op.out.height) return;
  int winner = 0;
  for (int warp = 1; warp < kBlockRows; ++warp) {
    const float lead = *slot(0, winner, thread_y()) - *slot(0, warp, thread_y());
    if (lead > 0 || (lead == 0 && *slot(1, warp, thread_y()) < *slot(1, winner, thread_y()))) winner = warp;
  }
  write_shift(op, at, *slot(1, winner, thread_y()));
}

}  // namespace

void run(const op::Search& op, Queue& queue) {
  constexpr int kRows = op::Search::kRows;
  launch_tiles(SearchTile{op, 2 * op.radius + 1},
               tiles_of(op.out.with_features(1), SearchTile::kWidth, kRows),
               SearchTile::kGroup * kRows * kBlockThreads + SearchTile::kReach, queue);
}

}  // namespace bipole::cuda

BIPOLE_KERNEL(PackEdges)
BIPOLE_KERNEL(Match)
BIPOLE_KERNEL(Select)
