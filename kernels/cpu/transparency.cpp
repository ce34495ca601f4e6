#include "engine/ops/transparency.h"

#include "kernels/cpu/passes.h"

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

void launch(const op::TransparencyDriven& shared, Team& team) {
  constexpr int kWidth = Populations<1>::kWidth, kBand = 8;
  const Shape shape = shared.extent();
  team.for_each(shape, divide_up(shape.height, kBand), Populations<1>::floats(shared.scratch()),
                [&](int trial, int band, float* scratch) HWY_ATTR {
                  const Field drive = shared.drive;
                  const op::TransparencyV1 area = shared.area;
                  Populations<1> populations(area.out, shared.scratch(), scratch);
                  for (int y = band * kBand; y < std::min((band + 1) * kBand, shape.height); ++y) {
                    for (int left = 0; left < shape.width; left += kWidth) {
                      for (int v = 0; v < drive.features; ++v) {
                        populations.write_out(v);
                        for (int x = 0; x < std::min(kWidth, shape.width - left); x += kLanes) {
                          const At at{left + x, y, 0, trial};
                          prefetch(address(drive, at, v) + kWidth);
                          populations.crew(0, x).set(v, modulated_drive(area, at, v, read(drive, at, v)));
                        }
                      }
                      populations.respond_all(area, At{left, y, 0, trial}, 1);
                    }
                  }
                  populations.write_out();
                });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(TransparencyV1)
BIPOLE_KERNEL(TransparencyDriven)
BIPOLE_KERNEL(TransparencyMt)
HWY_AFTER_NAMESPACE();
