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
BIPOLE_CELL void filter_columns(const op::Filter& op, const float* plane, int y, float* out, int stride) {
  const Taps taps = op.along_y;
  across(op.in.width, [&](int x, auto vectors) HWY_ATTR {
    Tile<vectors> tile;
    for (int k = -taps.radius; k < taps.radius + kRows; ++k) {
      const int source = fold(y + k, op.in.height, op.border);
      if (source < 0) continue;
      const float* row = plane + source * op.in.row_stride + x;
      tile.add(taps.centre + k, -1, [&](int v) HWY_ATTR { return load(row + v * kLanes); });
    }
    tile.give(x, kRows, IntoRows{out, stride});
    // The next four rows arrive while these are filtered along.
    for (int i = 0; i < kRows * vectors && y + taps.radius + 2 * kRows <= op.in.height; ++i)
      prefetch(plane + (y + taps.radius + kRows + i / vectors) * op.in.row_stride + x + i % vectors * kLanes);
  });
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
                  const int before = round_up(op.along_x.radius, kLanes);
                  bands.visit(task, [&](int feature, int top, int bottom) HWY_ATTR {
                    float* rows = scratch + margin;
                    for (int y = top; y < bottom; y += kRows) {
                      filter_columns(op, op.in.row(trial, feature, 0), y, rows, stride);
                      for (int i = 0; i < kRows; ++i)
                        extend_row(rows + i * stride, op.in.width, op.along_x.radius, op.border);
                      for (int i = 0; i < std::min(kRows, bottom - y); ++i) {
                        float* out = op.out.row(trial, feature, y + i);
                        filter_row(rows + i * stride - before, before - op.along_x.radius, op.in.width,
                                   op.along_x, [&](int x, Real sum) HWY_ATTR {
                                     past_cache ? stream(out + x, sum) : store(out + x, sum);
                                   });
                      }
                    }
                  });
                });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Filter)
HWY_AFTER_NAMESPACE();
