#include "runtime/ops/basic.h"

#include "kernels/cpu/instruction_set.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/basic.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/basic-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

/// A moved row is one run and a few cells from beyond the border, which is quicker than the cell's gathers.
void launch(const op::Copy& op, Team& team) {
  if (op.dx == 0 && op.dy == 0) return launch<op::Copy>(op, team);
  const int width = op.out.width;
  const int first = std::clamp(op.dx, 0, width);
  const int end = std::clamp(width + op.dx, first, width);
  const Bands bands(op.out, 1, Bands::kCellsPerTask / 2);
  team.for_each(op.out, bands.count(), 0, [&](int trial, int task, float*) HWY_ATTR {
    bands.visit(task, [&](int feature, int top, int bottom) HWY_ATTR {
      for (int y = top; y < bottom; ++y) {
        float* to = op.out.row(trial, feature, y);
        const int source = fold(y - op.dy, op.in.height, op.border);
        if (source < 0) {
          std::fill_n(to, width, 0.0F);
          continue;
        }
        const float* from = op.in.row(trial, feature, source);
        const auto copy_folded = [&](int x) {
          const int column = fold(x - op.dx, width, op.border);
          to[x] = column < 0 ? 0 : from[column];
        };
        for (int x = 0; x < first; ++x) copy_folded(x);
        if (first < end) std::copy_n(from + first - op.dx, end - first, to + first);
        for (int x = end; x < width; ++x) copy_folded(x);
      }
    });
  });
}

const char* instruction_set() { return hwy::TargetName(HWY_TARGET); }

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Fill)
BIPOLE_KERNEL(Copy)
BIPOLE_KERNEL(MultiplyAdd)
BIPOLE_KERNEL(Divide)
BIPOLE_KERNEL(Energy)
BIPOLE_KERNEL(Watch)
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace bipole::cpu {
HWY_EXPORT(instruction_set);
const char* instruction_set() { return HWY_DYNAMIC_DISPATCH(instruction_set)(); }
}  // namespace bipole::cpu
#endif
