#include "engine/ops/optical_flow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/refinement.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/refinement-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

BIPOLE_CELL void cell(const op::Median& op, At at) {
  Real rows[5];
  BIPOLE_UNROLL
  for (int j = 0; j < 5; ++j) {
    const float* from = op.in.row(at.trial, at.feature, fold(at.y + j - 2, op.in.height, Border::kRepeat));
    Real row[5];
    if (at.x >= 2 && at.x + 2 + kLanes <= op.in.width) {
      BIPOLE_UNROLL
      for (int i = 0; i < 5; ++i) row[i] = load(from + at.x + i - 2);
    } else {
      BIPOLE_UNROLL
      for (int i = 0; i < 5; ++i) row[i] = load_folded(from, at.x + i - 2, op.in.width, Border::kRepeat);
    }
    rows[j] = median(row);
  }
  write(op.out, at, median(rows));
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Warp)
BIPOLE_KERNEL(Paraboloid)
BIPOLE_KERNEL(Vertex)
BIPOLE_KERNEL(Median)
HWY_AFTER_NAMESPACE();
