#include "engine/summary.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/reduce.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace bipole::cpu::HWY_NAMESPACE {

Summary summarize(const Field& field) {
  Summary summary;
  Real largest = 0.0F;
  for (int plane = 0; plane < field.planes(); ++plane) {
    for (int y = 0; y < field.height; ++y) {
      const float* row = field.row(plane / field.features, plane % field.features, y);
      Real sum = 0.0F;
      for (int x = 0; x < field.width; x += kLanes) {
        const Real value = load_folded(row, x, field.width, Border::kZero);
        sum += value;
        largest = max(largest, abs(value));
      }
      summary.sum += sum_lanes(sum);
    }
  }
  summary.largest = hn::GetLane(hn::MaxOfLanes(FloatTag(), largest.v));
  return summary;
}

const char* instruction_set() { return hwy::TargetName(HWY_TARGET); }

}  // namespace bipole::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace bipole::cpu {
HWY_EXPORT(summarize);
HWY_EXPORT(instruction_set);
Summary summarize(const Field& field) { return HWY_DYNAMIC_DISPATCH(summarize)(field); }
const char* instruction_set() { return HWY_DYNAMIC_DISPATCH(instruction_set)(); }
}  // namespace bipole::cpu
#endif
