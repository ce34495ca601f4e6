#include "runtime/ops/basic.h"

#include "kernels/cpu/instruction_set.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/basic.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/basic-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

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
