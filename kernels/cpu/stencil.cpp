// op::Stencil. A band of the input waits in cache, with its border round it.
#include "runtime/ops/convolution.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/stencil.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/convolution-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {
namespace {

/// Rows that are summed at once, at most.
constexpr int kStencilRows = 8;

void copy_with_border(const op::Stencil& op, At corner, int rows, float* band, std::int64_t stride) {
  const int width = op.in.width, reach = op.reach;
  for (int y = 0; y < rows + 2 * reach; ++y, band += stride) {
    const int source = op.rows[corner.y + y];
    if (source < 0) {
      std::fill_n(band, stride, 0.0F);
      continue;
    }
    const float* row = op.in.row(corner.trial, corner.feature, source);
    for (int x = 0; x < width; x += kLanes) store(band + reach + x, load(row + x));
    for (int i = 0; i < reach; ++i) {
      for (const int x : {i, reach + width + i}) band[x] = op.columns[x] < 0 ? 0 : row[op.columns[x]];
    }
  }
}

/// A private copy of `op` cannot alias the stores, so its members stay in registers.
template <int Kernels>
void sum_band(const op::Stencil op, At corner, int rows, const float* band, std::int64_t stride) {
  constexpr int kRows = std::min(kStencilRows, RowMap::kBlock * kTileVectors / Kernels);
  for (int y = 0; y < rows; y += kRows) {
    for (int part = 0; part < op.blocks_per_input(); ++part) {
      for (int x = 0; x < op.out.width; x += kLanes) {
        stencil_rows<Kernels, kRows>(op, {x, corner.y + y, corner.feature, corner.trial}, part,
                                     [own = band + y * stride + x, stride](int dx, int dy)
                                         BIPOLE_LAMBDA { return load(own + dy * stride + dx); });
      }
    }
  }
}

}  // namespace

void launch(const op::Stencil& op, Team& team) {
  // The border's rows are copied twice, so they should be a small part.
  const int height = round_up(op.in.height, kStencilRows);
  const Bands bands(op.in, std::min(height, round_up(4 * op.reach + 1, kStencilRows)),
                    Bands::kCellsPerTask / op.blocks_per_input());
  const std::int64_t stride = round_up(op.in.width + 2 * op.reach, kRowAlignment) + kRowAlignment;
  const auto sum = op.bank() == 1 ? sum_band<1> : op.bank() == 2 ? sum_band<2> : sum_band<RowMap::kBlock>;
  team.for_each(op.in, bands.count(), stride * (std::min(bands.rows, height) + 2 * op.reach),
                [&](int trial, int task, float* band) HWY_ATTR {
                  bands.visit(task, [&](int feature, int top, int bottom) HWY_ATTR {
                    copy_with_border(op, {0, top, feature, trial}, bottom - top, band, stride);
                    sum(op, {0, top, feature, trial}, bottom - top, band, stride);
                  });
                });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Stencil)
HWY_AFTER_NAMESPACE();
