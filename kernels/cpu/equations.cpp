#include "runtime/ops/equations.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/equations.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/functions-inl.h"

#include "kernels/cells/equations-inl.h"

namespace bipole::BIPOLE_LANES {

/// The places and shares are found in lanes, and added one lane at a time.
BIPOLE_CELL void scatter_lanes(const op::Scatter& op, At from) {
  const int count = std::min(op.in.width - from.x, kLanes);
  BIPOLE_UNROLL
  for (int corner = 0; corner < 4; ++corner) {
    const Share share = share_of(op, from, corner);
    float columns[kLanes], rows[kLanes], values[kLanes];
    store(columns, share.column);
    store(rows, share.row);
    store(values, share.value);
    for (int lane = 0; lane < count; ++lane)
      *op.out.row(from.trial, from.feature, static_cast<int>(rows[lane]), static_cast<int>(columns[lane])) +=
          values[lane];
  }
}

BIPOLE_CELL void cell(const op::Scatter& op, At at) {
  for (int y = 0; y < op.out.height; ++y) {
    for (int x = 0; x < op.out.width; x += kLanes) write(op.out, {x, y, at.feature, at.trial}, 0.0F);
  }
  for (int y = 0; y < op.in.height; ++y) {
    for (int x = 0; x < op.in.width; x += kLanes) scatter_lanes(op, {x, y, at.feature, at.trial});
  }
}

BIPOLE_CELL void cell(const op::Overlap& op, At at) {
  const OffsetSquare square(op, at.feature);
  Real sums[OffsetSquare::kCount];
  square.sum(op, at, 0, op.first.height, sums);
  BIPOLE_UNROLL
  for (int i = 0; i < OffsetSquare::kCount; ++i) square.store(op, at, i, sums[i]);
}

BIPOLE_CELL void cell(const op::Peak& op, At at) {
  Real peak = -INFINITY;
  if (op.out.width < op.in.width) {
    const float* row = op.in.row(at.trial, at.feature, at.y);
    for (int x = 0; x < op.in.width; ++x) peak = larger(peak, row[x]);
  } else {
    for (int y = 0; y < op.in.height; ++y) peak = larger(peak, read(op.in, {at.x, y, at.feature, at.trial}));
  }
  write(op.out, at, peak);
}

}  // namespace bipole::BIPOLE_LANES

BIPOLE_KERNEL(Shift)
BIPOLE_KERNEL(Scatter)
BIPOLE_KERNEL(Overlap)
BIPOLE_KERNEL(Push)
BIPOLE_KERNEL(Recall)
BIPOLE_KERNEL(Peak)
BIPOLE_KERNEL(Record)
HWY_AFTER_NAMESPACE();
