#include "engine/ops/basic.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/filter.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cpu/rows-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {
namespace {

constexpr int kRows = RowMap::kBlock;

/// Rows y..y + 3 of the vertical pass.
template <op::Transfer Kind>
HWY_NOINLINE void filter_columns(const op::Filter& shared, const float* plane, int y, float* out,
                                 int stride) {
  const op::Filter op = shared;
  const Taps taps = op.along_y;
  const bool is_inside = y >= taps.radius && y + taps.radius + kRows <= op.in.height;
  const bool has_next = y + taps.radius + 2 * kRows <= op.in.height;
  across(op.in.width, [&](int x, auto vectors) HWY_ATTR {
    constexpr int kVectors = vectors;
    Tile<kVectors> tile;
    const auto add = [&](int k, int source) HWY_ATTR {
      const float* row = plane + source * op.in.row_stride + x;
      tile.add(taps.centre + k, -1,
               [&](int v) HWY_ATTR { return transferred(load(row + v * kLanes), Kind); });
    };
    if (is_inside) {
      for (int k = -taps.radius; k < taps.radius + kRows; ++k) add(k, y + k);
    } else {
      for (int k = -taps.radius; k < taps.radius + kRows; ++k) {
        if (const int source = fold(y + k, op.in.height, op.border); source >= 0) add(k, source);
      }
    }
    tile.give(x, kRows, IntoRows{out, stride});
    if (!has_next) return;
    // The next four rows arrive while these are filtered along.
    const float* next = plane + (y + taps.radius + kRows) * op.in.row_stride + x;
    BIPOLE_UNROLL
    for (int i = 0; i < kRows; ++i) {
      BIPOLE_UNROLL
      for (int column = 0; column < kVectors * kLanes; column += kRowAlignment)
        prefetch(next + i * op.in.row_stride + column);
    }
  });
}

/// The pass along four rows, which lie `stride` apart with their margins. `put(row, x, sum)` takes the first
/// `count` of them.
template <class Put>
BIPOLE_CELL void filter_rows(const float* rows, int stride, int count, int width, Taps taps, const Put& put) {
  if constexpr (kLanes == 16) {
    const int before = round_up(taps.radius, kLanes);
    for (int i = 0; i < count; ++i) {
      filter_row(rows + i * stride - before, before - taps.radius, width, taps,
                 [&](int x, Real sum) HWY_ATTR { put(i, x, sum); });
    }
  } else {
    // Narrower vectors are loaded at any offset, and four rows keep eight sums in flight.
    across(width, [&](int x, auto vectors) HWY_ATTR {
      constexpr int kVectors = vectors;
      Tile<kVectors> tile;
      for (int k = -taps.radius; k <= taps.radius; ++k) {
        const Real weight = taps.centre[k];
        BIPOLE_UNROLL
        for (int i = 0; i < kRows * kVectors; ++i) {
          Real& sum = tile.sum[i / kVectors][i % kVectors];
          sum = fma(weight, load(rows + i / kVectors * stride + x + k + i % kVectors * kLanes), sum);
        }
      }
      tile.give(x, count, put);
    });
  }
}

BIPOLE_CELL void extend_row(float* row, int width, int radius, Border border) {
  for (int k = 0; k < radius; k += kLanes) {
    if (border == Border::kWrap) {
      store(row - k - kLanes, load_folded(row, -k - kLanes, width, border));
      store(row + width + k, load_folded(row, k, width, border));
    } else {
      store(row - k - kLanes, border == Border::kZero ? 0.0F : row[0]);
      store(row + width + k, border == Border::kZero ? 0.0F : row[width - 1]);
    }
  }
}

}  // namespace

/// Four rows at a time go down the columns and then, while they are in cache, along the rows.
void launch(const op::Filter& shared, Team& team) {
  const int margin = round_up(shared.along_x.radius, kRowAlignment);
  const int stride = round_up(shared.in.width, kRowAlignment) + 2 * margin;
  const Bands bands(shared.out, 16 * kRows);
  team.for_each(shared.out, bands.count(), std::size_t{kRows} * stride + 2 * kLanes,
                [&](int trial, int task, float* scratch) HWY_ATTR {
                  const op::Filter op = shared;
                  const bool past_cache = outgrows_cache(op.out);
                  bands.visit(task, [&](int feature, int top, int bottom) HWY_ATTR {
                    float* rows = scratch + margin;
                    for (int y = top; y < bottom; y += kRows) {
                      const float* plane = op.in.row(trial, feature, 0);
                      op.rectifies ? filter_columns<op::Transfer::kRectify>(op, plane, y, rows, stride)
                                   : filter_columns<op::Transfer::kLinear>(op, plane, y, rows, stride);
                      for (int i = 0; i < kRows; ++i)
                        extend_row(rows + i * stride, op.in.width, op.along_x.radius, op.border);
                      float* out = op.out.row(trial, feature, y);
                      filter_rows(rows, stride, std::min(kRows, bottom - y), op.in.width, op.along_x,
                                  [&](int i, int x, Real sum) HWY_ATTR {
                                    float* to = out + i * op.out.row_stride + x;
                                    past_cache ? stream(to, sum) : store(to, sum);
                                  });
                    }
                  });
                });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Filter)
HWY_AFTER_NAMESPACE();
