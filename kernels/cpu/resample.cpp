#include <span>

#include "runtime/ops/basic.h"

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
    // Half of a block needs only some of its entries.
    const int* span = kLanes < ColumnMap::kBlock ? map.half_spans + x / (ColumnMap::kBlock / 2) * 2
                                                 : map.start + x / ColumnMap::kBlock;
    const int first = span[0];
    const int end = span[1];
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
  if (op.rows.outputs == 1) {
    // A sum over space. With no other outputs, more columns keep the arithmetic busy.
    return across<8>(op.in.width, [&](int x, auto vectors) BIPOLE_LAMBDA {
      Tile<vectors, 1> tile;
      for (int entry = 0; entry < op.rows.start[1]; ++entry) {
        const float* row = plane + op.rows.source[entry] * op.in.row_stride + x;
        tile.add(op.rows.weight + entry * RowMap::kBlock, 1,
                 [&](int v) BIPOLE_LAMBDA { return get(row + v * kLanes); });
      }
      tile.give(x, 1,
                [&](int, int column, Real sum) BIPOLE_LAMBDA { store(out + interleaved(column), sum); });
    });
  }
  map_rows(RowMap(op.rows), block, plane, op.in.row_stride, op.in.width, get,
           [&](int row, int x, Real sum)
               HWY_ATTR { store(out + row * kRowAlignment + interleaved(x), sum); });
}

/// Where there are far more rows out than in, the columns go first. The pass over the full grid is then the
/// one down the rows, whose inputs and weights each serve several sums.
class Enlargement {
 public:
  static constexpr int kGroup = 8;  ///< rows that cross the columns together
  static constexpr int kMostEntries = 24;

  static bool suits(const op::Resample& op) {
    return op.out.height >= 2 * op.in.height && op.out.width >= op.in.width && op.in.height >= kGroup &&
           op.rows.longest_block <= kMostEntries;
  }
  static std::size_t floats(const op::Resample& op) {
    return std::size_t{kRows} * round_up(op.in.width, kRowAlignment) +
           std::size_t{kGroup} * stride(op) * op.rows.longest_block;
  }

  Enlargement(const op::Resample& op, int trial, int feature, float* scratch)
      : op_(op),
        trial_(trial),
        feature_(feature),
        narrow_(scratch),
        wide_(scratch + kRows * round_up(op.in.width, kRowAlignment)) {
    held_.fill(-1);
  }

  void run(int top, int bottom) {
    for (int y = top; y < bottom; y += RowMap::kBlock) {
      const int* start = op_.rows.start + y / RowMap::kBlock;
      const std::span sources(op_.rows.source + start[0], op_.rows.source + start[1]);
      find_rows(sources);
      const auto sum = outgrows_cache(op_.out) ? &Enlargement::sum_rows<true> : &Enlargement::sum_rows<false>;
      (this->*sum)(y, op_.rows.weight + start[0] * RowMap::kBlock, static_cast<int>(sources.size()));
    }
  }

 private:
  static int stride(const op::Resample& op) { return round_up(op.out.width, kRowAlignment) | kRowAlignment; }

  /// A group that is missing takes the first place that this block does not need, so few places are ever
  /// used.
  void find_rows(std::span<const int> sources) {
    const auto is_needed = [&](int group) {
      return std::ranges::any_of(sources, [&](int source) { return source / kGroup == group; });
    };
    for (int entry = 0; const int source : sources) {
      auto place = std::ranges::find(held_, source / kGroup);
      const bool is_missing = place == held_.end();
      if (is_missing) place = std::ranges::find_if_not(held_, is_needed);
      float* group = wide_ + (place - held_.begin()) * kGroup * stride(op_);
      if (is_missing) widen(*place = source / kGroup, group);
      rows_[entry++] = group + source % kGroup * stride(op_);
    }
  }

  HWY_NOINLINE void widen(int group, float* wide) const {
    const int rows = std::min(kGroup, op_.in.height - group * kGroup);
    for (int i = 0; i < rows; ++i) {
      const float* from = op_.in.row(trial_, feature_, group * kGroup + i);
      for (int x = 0; x < op_.in.width; x += kLanes)
        store(narrow_ + i * kRowAlignment + interleaved(x),
              transfer(load(from + x), op_.transfer, op_.offset));
    }
    map_columns<kGroup>(op_.columns, narrow_, rows, wide, stride(op_), false);
  }

  template <bool PastCache>
  HWY_NOINLINE void sum_rows(int y, const float* weights, int entries) const {
    float* const out = op_.out.row(trial_, feature_, y);
    const std::int64_t stride = op_.out.row_stride;
    const int rows = op_.out.height - y;
    across<kSumVectors>(op_.out.width, [&](int x, auto vectors) BIPOLE_LAMBDA {
      Tile<vectors> tile;
      for (int entry = 0; entry < entries; ++entry) {
        const float* row = rows_[entry] + x;
        tile.add(weights + entry * RowMap::kBlock, 1,
                 [&](int v) BIPOLE_LAMBDA { return load(row + v * kLanes); });
      }
      tile.give(x, rows, [&](int i, int column, Real sum) BIPOLE_LAMBDA {
        if (!PastCache) prefetch(out + (i + RowMap::kBlock) * stride + column);
        PastCache ? stream(out + i * stride + column, sum) : store(out + i * stride + column, sum);
      });
    });
  }

  const op::Resample& op_;
  const int trial_, feature_;
  float *const narrow_, *const wide_;
  std::array<int, kMostEntries> held_;  // the group in each place of `wide_`
  std::array<const float*, kMostEntries> rows_;
};

void enlarge(const op::Resample& op, Team& team) {
  // Each band widens its margins again, so the bands are as tall as still gives every thread a few.
  constexpr int kBandsEach = 4;
  const int cuts = divide_up(kBandsEach * team.threads(), op.out.features);
  const Bands bands(op.out, round_up(std::max(4 * kRows, divide_up(op.out.height, cuts)), RowMap::kBlock));
  team.for_each(
      op.out, bands.count(), Enlargement::floats(op), [&](int trial, int task, float* scratch) HWY_ATTR {
        bands.visit(task, [&](int feature, int top, int bottom)
                              HWY_ATTR { Enlargement(op, trial, feature, scratch).run(top, bottom); });
      });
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
  outgrows_own_cache(op.in) ? resample<Kind, true>(op, team) : resample<Kind, false>(op, team);
}

}  // namespace

void launch(const op::Resample& op, Team& team) {
  if (Enlargement::suits(op)) return enlarge(op, team);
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
