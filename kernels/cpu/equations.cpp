#include "runtime/ops/equations.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/equations.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/functions-inl.h"

#include "kernels/cells/equations-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

void launch(const op::Pointwise& op, Team& team) {
  // Half of the registers: wide enough that choosing an instruction costs less than running it.
  using Wide = Machine<8>;
  using Narrow = Machine<3>;
  const int side_by_side = op.planes_share_inputs ? op.planes : 1;
  // Costly cells make shorter tasks, so that even one small plane is shared among the threads.
  constexpr double kUsualFlops = 32;
  const double flops = op.flops / op.length / op.planes / op.trials;
  const auto cells =
      static_cast<int>(Bands::kCellsPerTask / (side_by_side * std::max(1.0, flops / kUsualFlops)));
  const int run = round_up(std::max(cells, 1), Wide::kStrip);
  const int planes = std::max(side_by_side, run / op.length);
  const int length = round_up(op.length, kLanes);
  const int groups = divide_up(op.planes, planes);
  team.for_each(
      op.extent(), groups * divide_up(op.length, run), 0, [&](int trial, int task, float*) HWY_ATTR {
        const int first_x = task / groups * run, end_x = std::min(first_x + run, length);
        const int first_plane = task % groups * planes, end_plane = std::min(first_plane + planes, op.planes);
        for (int plane = first_plane; plane < end_plane; plane += side_by_side) {
          int x = first_x;
          for (; x + Wide::kStrip <= end_x; x += Wide::kStrip)
            Wide::run(op, {x, 0, plane, trial}, plane + side_by_side);
          for (; x + Narrow::kStrip <= end_x; x += Narrow::kStrip)
            Narrow::run(op, {x, 0, plane, trial}, plane + side_by_side);
          for (; x < end_x; x += kLanes) Machine<1>::run(op, {x, 0, plane, trial}, plane + side_by_side);
        }
      });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Pointwise)
BIPOLE_KERNEL(Shift)
BIPOLE_KERNEL(Peak)
BIPOLE_KERNEL(Record)
HWY_AFTER_NAMESPACE();
