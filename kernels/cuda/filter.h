// Separable correlation. A thread makes four columns of four rows: first down, and then along.
#pragma once

#include "kernels/cuda/quads.h"

namespace bipole::cuda {

BIPOLE_CELL void filter_down(const op::Filter& op, At at, bool rows_are_aligned, Quad (&rows)[kQuad]) {
  const Columns columns(at.x, op.in.width, op.border, rows_are_aligned);
  const float* plane = op.in.row(at.trial, at.feature, 0);
  const auto stride = static_cast<int>(op.in.row_stride);
  const int height = op.in.height;
  const Border border = op.border;
  const auto row_at = [&](int offset) {
    const int y = fold(at.y + offset, height, border);
    return y < 0 ? Quad{} : columns.of(plane + y * stride);
  };
  const auto rectified_row_at = [&](int offset) {
    Quad values = row_at(offset);
    BIPOLE_UNROLL
    for (float& value : values.at) value = rectify(value);
    return values;
  };
  op.rectifies ? correlate_four(op.along_y, rectified_row_at, rows)
               : correlate_four(op.along_y, row_at, rows);
}

BIPOLE_CELL void write_rows(const Field& out, At at, const Quad (&rows)[kQuad]) {
  BIPOLE_UNROLL
  for (int i = 0; i < kQuad; ++i) {
    if (at.y + i < out.height) store_quad(out.row(at.trial, at.feature, at.y + i, at.x), rows[i]);
  }
}

/// `source(offset, rows)` gives the four rows at a multiple of four columns from `at`.
template <class Source>
BIPOLE_CELL void filter_along(const op::Filter& op, At at, const Source& source) {
  const int margin = round_up(op.along_x.radius, kQuad);
  const float* taps = op.along_x.centre;
  Quad sums[kQuad] = {};
  float weights[2 * kQuad] = {};  // for the offsets from four before to three after
  for (int offset = -margin; offset <= margin; offset += kQuad) {
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) {
      weights[i] = weights[kQuad + i];
      weights[kQuad + i] = __ldg(taps + offset + i);
    }
    Quad rows[kQuad];
    source(offset, rows);
    BIPOLE_UNROLL
    for (int input = 0; input < kQuad; ++input) {
      BIPOLE_UNROLL
      for (int i = 0; i < kQuad * kQuad; ++i) {
        const int row = i / kQuad, column = i % kQuad;
        sums[row].at[column] =
            fma(weights[kQuad + input - column], rows[row].at[input], sums[row].at[column]);
      }
    }
  }
  write_rows(op.out, at, sums);
}

/// Both passes, which meet in shared memory. A tile has `strips` of four rows, and a margin on either side.
struct FilterTile {
  op::Filter op;
  Divisor quads;  ///< across, with the margins
  int margin, width, strips;
  bool rows_are_aligned;
  static int effort() { return kQuad; }
};

BIPOLE_CELL void run_tile(const FilterTile& job, At tile) {
  const auto [strip, quad] = job.quads.split(thread_number());
  const int column = kQuad * quad - job.margin;
  const At at{tile.x * job.width + column, (tile.y * job.strips + strip) * kQuad, tile.feature, tile.trial};
  const bool has_rows = strip < job.strips && at.y < job.op.out.height;
  float* own = shared_memory + kQuad * thread_number();
  constexpr int kRowsApart = kQuad * kBlockThreads;
  if (has_rows && at.x < job.op.out.width + job.margin) {
    Quad rows[kQuad];
    filter_down(job.op, at, job.rows_are_aligned, rows);
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) store_quad(own + i * kRowsApart, rows[i]);
  }
  __syncthreads();  // between the passes
  if (!has_rows || column < 0 || column >= job.width || at.x >= job.op.out.width) return;
  filter_along(job.op, at, [&](int offset, Quad(&rows)[kQuad]) {
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) rows[i] = load_quad(own + offset + i * kRowsApart);
  });
}

}  // namespace bipole::cuda
