// Separable correlation. A thread makes four columns of four rows: first down, and then along.
#include "kernels/cuda/quads.h"

namespace bipole::cuda {
namespace {

/// Moves on by four taps. `weights` are then those from four before `taps` to three after.
BIPOLE_CELL void next_weights(const float* taps, float (&weights)[2 * kQuad]) {
  BIPOLE_UNROLL
  for (int i = 0; i < kQuad; ++i) {
    weights[i] = weights[kQuad + i];
    weights[kQuad + i] = __ldg(taps + i);
  }
}

BIPOLE_CELL void filter_down(const op::Filter& op, At at, bool rows_are_aligned, Quad (&sums)[kQuad]) {
  const Columns columns(at.x, op.in.width, op.border, rows_are_aligned);
  const float* plane = op.in.row(at.trial, at.feature, 0);
  const int height = op.in.height, radius = op.along_y.radius;
  const Border border = op.border;
  float weights[2 * kQuad] = {};
  for (int first = -radius; first < radius + kQuad; first += kQuad) {
    int rows[kQuad];
    const bool is_inside = at.y + first >= 0 && at.y + first + kQuad <= height;
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) rows[i] = at.y + first + i;
    if (!is_inside) {
      BIPOLE_UNROLL
      for (int& row : rows) row = fold_one(row, height, border);
    }
    Quad values[kQuad];
    columns.of(plane, static_cast<int>(op.in.row_stride), rows, values);
    next_weights(op.along_y.centre + first, weights);
    if (op.rectifies) {
      BIPOLE_UNROLL
      for (int i = 0; i < kQuad * kQuad; ++i) {
        float& value = values[i / kQuad].at[i % kQuad];
        value = rectify(value);
      }
    }
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad * kQuad; ++i) {
      const int input = i / kQuad, row = i % kQuad;
      sums[row].add(weights[kQuad + input - row], values[input]);
    }
  }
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
  Quad sums[kQuad] = {};
  float weights[2 * kQuad] = {};
  for (int offset = -margin; offset <= margin; offset += kQuad) {
    next_weights(op.along_x.centre + offset, weights);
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

/// Both passes, which meet in shared memory. A tile has a margin on either side.
struct FilterTile {
  op::Filter op;
  Bands bands;
  Divisor quads;  ///< across, with the margins
  int margin, width;
  bool rows_are_aligned;
};

BIPOLE_CELL void run_tile(const FilterTile& job, At tile) {
  const auto [band, quad] = job.quads.split(thread_number());
  const int column = kQuad * quad - job.margin;
  At at = job.bands.at(tile, band, tile.x * job.width + column);
  at.y *= kQuad;
  const bool has_rows = band < job.bands.count_in(tile);
  float* own = shared_memory + kQuad * thread_number();
  constexpr int kRowsApart = kQuad * kBlockThreads;
  if (has_rows && at.x < job.op.out.width + job.margin) {
    Quad rows[kQuad] = {};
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
    Quad rows[kQuad] = {};
    filter_down(pass.op, at, pass.rows_are_aligned, rows);
    write_rows(between, at, rows);
  }
}

}  // namespace

void run(const op::Filter& op, Queue& queue) {
  constexpr int kNarrowestTile = kQuad * kWarp, kWidestTile = kQuad * kBlockThreads;
  const int margin = round_up(op.along_x.radius, kQuad);
  if (4 * margin > kWidestTile) {
    const KeptField between(op.out, queue);
    launch_cells(FilterPass<false>{op, between, is_aligned(op.in)}, queue);
    return launch_cells(FilterPass<true>{op, between, true}, queue);
  }
  // The margins are computed twice, so they should be a small part.
  const int room = std::clamp(static_cast<int>(std::bit_ceil(8U * margin)), kNarrowestTile, kWidestTile);
  const int across = divide_up(op.out.width, room - 2 * margin);
  const int width = round_up(divide_up(op.out.width, across), kQuad), quads = (width + 2 * margin) / kQuad;
  const FilterTile job{.op = op,
                       .bands = Bands(op.out, kBlockThreads / quads, across),
                       .quads = quads,
                       .margin = margin,
                       .width = width,
                       .rows_are_aligned = is_aligned(op.in)};
  launch_tiles(job, job.bands.tiles, kQuad * kQuad * kBlockThreads, queue);
}

}  // namespace bipole::cuda
