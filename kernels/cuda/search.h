// The grids that are searched are too small to fill a GPU, so a block's warps share out the shifts.
// A thread sums one column of the windows, and takes the other two from its neighbours.
#pragma once

#include "kernels/cuda/cells.h"

namespace bipole::cuda {

struct SearchTile {
  static constexpr int kReach = 2 * op::Search::kWindow, kWidth = kWarp - kReach;
  op::Search op;
  /// Each warp goes through its share of the shifts.
  int effort() const { return divide_up((2 * op.radius + 1) * (2 * op.radius + 1), kBlockRows); }
};

/// The mismatch in the first column of the window, for `kRows` sites from `at` down.
BIPOLE_CELL void column_mismatch(const op::Search& op, At at, Shift shift, Real (&sums)[op::Search::kRows]) {
  constexpr int kRows = op::Search::kRows, kSpan = 2 * op::Search::kWindow + 1;
  Real rows[kRows + kSpan - 1];
  BIPOLE_UNROLL
  for (Real& value : rows) value = 0.0F;
  for (int channel = 0; channel < op.first.features; ++channel) {
    const float* own = op.first.row(at.trial, channel, at.y + op.radius) + at.x + op.radius;
    const float* other =
        op.second.row(at.trial, channel, at.y + op.radius + shift.dy) + at.x + op.radius + shift.dx;
    BIPOLE_UNROLL
    for (Real& value : rows) {
      value += abs(load(own) - load(other));
      own += op.first.row_stride;
      other += op.second.row_stride;
    }
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kRows; ++i) {
    sums[i] = rows[i];
    BIPOLE_UNROLL
    for (int row = 1; row < kSpan; ++row) sums[i] += rows[i + row];
  }
}

BIPOLE_CELL void run_tile(const SearchTile& job, At tile) {
  constexpr int kRows = op::Search::kRows, kReach = SearchTile::kReach;
  static_assert(kRows == kBlockRows);
  const op::Search& op = job.op;
  At at{tile.x * SearchTile::kWidth + thread_x(), tile.y * kRows, 0, tile.trial};
  const int shifts = (2 * op.radius + 1) * (2 * op.radius + 1);
  const auto slot = [](int part, int warp, int row) {
    return shared_memory + ((part * kBlockRows + warp) * kRows + row) * kWarp + thread_x();
  };
  float least[kRows], best[kRows];
  BIPOLE_UNROLL
  for (int i = 0; i < kRows; ++i) {
    least[i] = 1e30F;
    best[i] = 0;
  }
  for (int first = 0; first < shifts; first += kBlockRows) {
    const int number = first + thread_y();
    const Shift shift(op, number);
    float sums[kRows] = {};
    if (number < shifts && at.x < op.out.width + kReach) column_mismatch(op, at, shift, sums);
    BIPOLE_UNROLL
    for (int i = 0; i < kRows; ++i) *slot(0, thread_y(), i) = sums[i];
    __syncthreads();
    BIPOLE_UNROLL
    for (int i = 0; i < kRows; ++i) {
      const float* columns = slot(0, thread_y(), i);
      const float mismatch =
          number < shifts ? sums[i] + columns[kReach / 2] + columns[kReach] + shift.penalty : 1e30F;
      if (mismatch < least[i]) {
        least[i] = mismatch;
        best[i] = static_cast<float>(number);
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

}  // namespace bipole::cuda
