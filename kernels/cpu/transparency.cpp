#include "engine/ops/transparency.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/transparency.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/detector-inl.h"

#include "kernels/cells/transparency-inl.h"

#include "kernels/cpu/populations-inl.h"
#include "kernels/cpu/rows-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

/// MT is small enough to stay in cache.
BIPOLE_CELL void prefetch_feedback(const op::TransparencyV1&, At, int, int) {}

}  // namespace bipole::cpu::HWY_NAMESPACE

#include "kernels/cpu/detector-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

void launch(const op::TransparencyV1& op, Team& team) { launch_detectors(op, op.cascade.scratch(), team); }

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(TransparencyV1)
BIPOLE_KERNEL(TransparencyMt)
HWY_AFTER_NAMESPACE();
