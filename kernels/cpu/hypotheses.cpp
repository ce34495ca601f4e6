#include "engine/ops/optical_flow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/hypotheses.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/hypotheses-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

/// A task takes a block of sites, whose inputs fit the first cache, through every shift.
/// Three windows share each column's mismatch.
void launch(const op::Search& shared, Team& team) {
  constexpr int kRows = op::Search::kRows, kReach = 2 * op::Search::kWindow;
  constexpr int kWidth = 5 * kRowAlignment, kStride = kWidth + kRowAlignment;
  const int strips = divide_up(shared.out.width, kWidth);
  team.for_each(shared.out, strips * divide_up(shared.out.height, kRows), std::size_t{3} * kRows * kStride,
                [&](int trial, int task, float* scratch) HWY_ATTR {
                  const op::Search op = shared;
                  const int left = task % strips * kWidth, width = std::min(kWidth, op.out.width - left);
                  const int top = task / strips * kRows, side = 2 * op.radius + 1;
                  float *columns = scratch, *least = columns + kRows * kStride,
                        *best = least + kRows * kStride;
                  std::fill(columns, least, 0.0F);
                  std::fill(least, best, 1e30F);
                  std::fill_n(best, kRows * kStride, 0.0F);
                  for (int number = 0; number < side * side; ++number) {
                    const Shift shift(op, number);
                    for (int x = 0; x < width + kReach; x += kLanes) {
                      Real sums[kRows];
                      column_mismatch(op, {left + x, top, 0, trial}, shift, sums);
                      BIPOLE_UNROLL
                      for (int i = 0; i < kRows; ++i) store(columns + i * kStride + x, sums[i]);
                    }
                    for (int i = 0; i < kRows; ++i) {
                      for (int at = i * kStride; at < i * kStride + width; at += kLanes) {
                        const Window<1> window(columns + at);
                        const Real mismatch =
                            load(columns + at) + window(0, kReach / 2) + window(0, kReach) + shift.penalty;
                        store(best + at, select(mismatch < load(least + at), static_cast<float>(number),
                                                load(best + at)));
                        store(least + at, min(mismatch, load(least + at)));
                      }
                    }
                  }
                  for (int i = 0; i < std::min(kRows, op.out.height - top); ++i) {
                    for (int x = 0; x < width; x += kLanes)
                      write_shift(op, {left + x, top + i, 0, trial}, load(best + i * kStride + x));
                  }
                });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(PackEdges)
BIPOLE_KERNEL(Search)
BIPOLE_KERNEL(Match)
BIPOLE_KERNEL(Select)
HWY_AFTER_NAMESPACE();
