#include "engine/ops/optical_flow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/refinement.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/refinement-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

constexpr int kMedianReach = 2, kMedianSide = 2 * kMedianReach + 1;

BIPOLE_CELL Real row_median(const Field& in, At at, int y) {
  const float* from = in.row(at.trial, at.feature, fold_one(y, in.height, Border::kRepeat));
  Real row[kMedianSide];
  if (at.x >= kMedianReach && at.x + kMedianReach + kLanes <= in.width) {
    BIPOLE_UNROLL
    for (int i = 0; i < kMedianSide; ++i) row[i] = load(from + at.x + i - kMedianReach);
  } else {
    BIPOLE_UNROLL
    for (int i = 0; i < kMedianSide; ++i)
      row[i] = load_folded(from, at.x + i - kMedianReach, in.width, Border::kRepeat);
  }
  return median(row);
}

/// The last five rows' medians wait in `ring`, so each is found once.
BIPOLE_CELL void median_band(const op::Median& shared, At top, int bottom, float* ring, int stride) {
  const op::Median op = shared;
  for (int y = top.y - kMedianReach; y < bottom + kMedianReach; ++y) {
    float* newest = ring + (y + kMedianReach) % kMedianSide * stride;
    for (At at{0, y, top.feature, top.trial}; at.x < op.out.width; at.x += kLanes)
      store(newest + at.x, row_median(op.in, at, y));
    if (y < top.y + kMedianReach) continue;
    for (At at{0, y - kMedianReach, top.feature, top.trial}; at.x < op.out.width; at.x += kLanes) {
      Real rows[kMedianSide];
      BIPOLE_UNROLL
      for (int j = 0; j < kMedianSide; ++j) rows[j] = load(ring + j * stride + at.x);
      write(op.out, at, median(rows));
    }
  }
}

void launch(const op::Median& op, Team& team) {
  constexpr int kLeastRows = 32;  // each band finds its margins' medians again
  const Bands bands(op.out, kLeastRows);
  const int stride = round_up(op.out.width, kRowAlignment);
  const std::size_t ring_size = std::size_t{kMedianSide} * stride;
  team.for_each(op.out, bands.count(), ring_size, [&](int trial, int task, float* ring) HWY_ATTR {
    bands.visit(task, [&](int feature, int top, int bottom) HWY_ATTR {
      median_band(op, At{0, top, feature, trial}, bottom, ring, stride);
    });
  });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Warp)
BIPOLE_KERNEL(Paraboloid)
BIPOLE_KERNEL(Vertex)
BIPOLE_KERNEL(Median)
HWY_AFTER_NAMESPACE();
