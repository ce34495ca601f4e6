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

/// Rows that cross the columns together, which keeps eight sums in flight.
constexpr int kRows = 2 * RowMap::kBlock;

/// Each input is broadcast against a vector of weights, so no load is shuffled or unaligned.
BIPOLE_CELL void map_columns(const ColumnMap& map, const float* in, int stride, int rows, float* out,
                             std::int64_t out_stride) {
  for (int x = 0; x < map.outputs; x += kLanes) {
    const int block = x / ColumnMap::kBlock;
    Real sum[kRows];
    BIPOLE_UNROLL
    for (Real& value : sum) value = 0.0F;
    for (int entry = map.start[block]; entry < map.start[block + 1]; ++entry) {
      const Real weight = load(map.weight + entry * ColumnMap::kBlock + x % ColumnMap::kBlock);
      const float* column = in + map.source[entry];
      BIPOLE_UNROLL
      for (int i = 0; i < kRows; ++i) sum[i] = fma(column[i * stride], weight, sum[i]);
    }
    BIPOLE_UNROLL
    for (int i = 0; i < kRows; ++i) {
      if (i < rows) store(out + i * out_stride + x, sum[i]);
    }
  }
}

template <op::Transfer Kind>
void resample(const op::Resample& shared, Team& team) {
  const int stride = round_up(shared.in.width, kRowAlignment) | kRowAlignment;
  const Bands bands(shared.out, 8 * kRows, Bands::kCellsPerTask / 2);
  team.for_each(shared.out, bands.count(), std::size_t{kRows} * stride,
                [&](int trial, int task, float* scratch) HWY_ATTR {
                  const op::Resample op = shared;
                  const auto change = [&](Real value) HWY_ATTR { return transfer(value, Kind, op.offset); };
                  bands.visit(task, [&](int feature, int top, int bottom) HWY_ATTR {
                    for (int y = top; y < bottom; y += kRows) {
                      for (int i = 0; i < std::min(kRows, bottom - y); i += RowMap::kBlock) {
                        map_rows(op.rows, (y + i) / RowMap::kBlock, op.in.row(trial, feature, 0),
                                 op.in.row_stride, op.in.width, scratch + i * stride, stride, change);
                      }
                      map_columns(op.columns, scratch, stride, bottom - y, op.out.row(trial, feature, y),
                                  op.out.row_stride);
                    }
                  });
                });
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
