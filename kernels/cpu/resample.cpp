#include "engine/ops/basic.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/resample.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/basic-inl.h"
#include "kernels/cpu/rows-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {
namespace {

/// Rows that cross the columns together.
constexpr int kRows = 4 * RowMap::kBlock;

/// Between the passes the rows are interleaved a cache line at a time, so that they lie at fixed offsets.
BIPOLE_CELL std::ptrdiff_t interleaved(int x) { return x + (x & -kRowAlignment) * (kRows - 1); }

/// Each input is broadcast against a vector of weights, so no load is shuffled or unaligned.
template <int Rows>
HWY_NOINLINE void map_columns(const ColumnMap map, const float* in, int rows, float* out, std::int64_t stride,
                              bool past_cache) {
  for (int x = 0; x < map.outputs; x += kLanes) {
    const int block = x / ColumnMap::kBlock;
    int first = map.start[block], end = map.start[block + 1];
    if constexpr (kLanes < ColumnMap::kBlock) {
      // Part of a block needs only some of its entries.
      std::swap(first, end);
      BIPOLE_UNROLL
      for (int i = 0; i < kLanes; ++i) {
        first = std::min(first, map.spans[2 * (x + i)]);
        end = std::max(end, map.spans[2 * (x + i) + 1]);
      }
    }
    Real sum[Rows];
    BIPOLE_UNROLL
    for (Real& value : sum) value = 0.0F;
    for (int entry = first; entry < end; ++entry) {
      const Real weight = load(map.weight + entry * ColumnMap::kBlock + x % ColumnMap::kBlock);
      const float* column = in + interleaved(map.source[entry]);
      BIPOLE_UNROLL
      for (int i = 0; i < Rows; ++i) sum[i] = fma(column[i * kRowAlignment], weight, sum[i]);
    }
    float* to = out + x;
    BIPOLE_UNROLL
    for (int i = 0; i < Rows; ++i, to += stride) {
      if (i < rows) past_cache ? stream(to, sum[i]) : store(to, sum[i]);
    }
  }
}

template <op::Transfer Kind, bool FromMemory>
HWY_NOINLINE void map_block(const op::Resample& op, const float* plane, int block, float* out) {
  const float offset = op.offset;
  // No hardware prefetcher follows so many rows at once, so the rows that the next block adds are fetched in
  // step.
  const float* ahead = plane;
  std::int64_t pace = 0;
  if (const int* start = op.rows.start + block; FromMemory &&
                                                (block + 1) * RowMap::kBlock < op.rows.outputs &&
                                                start[0] < start[1] && start[1] < start[2]) {
    const int last = op.rows.source[start[1] - 1], added = op.rows.source[start[2] - 1] - last;
    ahead += (last + 1) * op.in.row_stride;
    pace = std::clamp(divide_up(kLanes * added, start[1] - start[0]), 0, kLanes);
  }
  const auto get = [&](const float* from) HWY_ATTR {
    if (FromMemory) prefetch(ahead += pace);
    return transfer(load(from), Kind, offset);
  };
  map_rows(RowMap(op.rows), block, plane, op.in.row_stride, op.in.width, get,
           [&](int row, int x, Real sum)
               HWY_ATTR { store(out + row * kRowAlignment + interleaved(x), sum); });
}

template <op::Transfer Kind, bool FromMemory>
void resample(const op::Resample& op, Team& team) {
  // Sixteen sums need the 32 registers of AVX-512.
  constexpr int kAtOnce = 4 * kTileVectors;
  // A small plane's bands are thinner, so that the threads can still share it.
  const bool is_small = op.out.height * op.out.features < 16 * kRows;
  const auto inputs_each = static_cast<int>(std::clamp<std::int64_t>(op.in.cells() / op.out.cells(), 1, 64));
  const Bands bands(op.out, is_small ? kRows : 4 * kRows,
                    Bands::kCellsPerTask / 2 / (is_small ? inputs_each : 1));
  const bool past_cache = outgrows_cache(op.out);
  team.for_each(
      op.out, bands.count(), std::size_t{kRows} * round_up(op.in.width, kRowAlignment),
      [&](int trial, int task, float* scratch) HWY_ATTR {
        bands.visit(task, [&](int feature, int top, int bottom) HWY_ATTR {
          for (int y = top; y < bottom; y += kAtOnce) {
            const int rows = std::min(kAtOnce, bottom - y);
            for (int i = 0; i < rows; i += RowMap::kBlock) {
              map_block<Kind, FromMemory>(op, op.in.row(trial, feature, 0), (y + i) / RowMap::kBlock,
                                          scratch + i * kRowAlignment);
            }
            const auto along = rows <= 8 ? map_columns<8> : rows <= 12 ? map_columns<12> : map_columns<16>;
            along(op.columns, scratch, rows, op.out.row(trial, feature, y), op.out.row_stride, past_cache);
          }
        });
      });
}

template <op::Transfer Kind>
void resample(const op::Resample& op, Team& team) {
  outgrows_cache(op.in) ? resample<Kind, true>(op, team) : resample<Kind, false>(op, team);
}

}  // namespace

void launch(const op::Resample& op, Team& team) {
  switch (op.transfer) {
    case op::Transfer::kLinear: return resample<op::Transfer::kLinear>(op, team);
    case op::Transfer::kSquare: return resample<op::Transfer::kSquare>(op, team);
    case op::Transfer::kRectify: return resample<op::Transfer::kRectify>(op, team);
    case op::Transfer::kRectifiedSquare: return resample<op::Transfer::kRectifiedSquare>(op, team);
  }
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Resample)
HWY_AFTER_NAMESPACE();
