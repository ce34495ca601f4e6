#include "runtime/ops/transparency.h"

#include <new>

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

/// A hundred velocities share a dozen moves on each axis, so each move's place in MT is found once.
struct TabledV1 : op::TransparencyV1 {
  int reach = 0;
  explicit TabledV1(const op::TransparencyV1& area) : op::TransparencyV1(area) {}
};

TabledV1 tabled(const op::TransparencyV1& op) {
  TabledV1 area(op);
  // While memory is only planned, there are no moves to read.
  for (int i = 0; i < 2 * op.cascade.cells() && op.feedback.present() && op.moves != nullptr; ++i)
    area.reach = std::max(area.reach, std::abs(op.moves[i]));
  return area;
}

BIPOLE_CELL void respond(const TabledV1& op, At at, Crew crew) {
  constexpr int kMost = op::TransparencyV1::kLongestMove;
  MtColumns columns[2 * kMost + 1];
  const float* rows[2 * kMost + 1];
  for (int move = -op.reach; move <= op.reach && op.feedback.present(); ++move) {
    new (columns + kMost + move) MtColumns(op, at.x - move);
    rows[kMost + move] = op.feedback.row(at.trial, 0, cell_over(op, at.y - move, op.feedback.height));
  }
  respond(op, at.trial, crew, [&](int velocity, int dx, int dy) BIPOLE_LAMBDA {
    return columns[kMost + dx].of(rows[kMost + dy] + velocity * op.feedback.plane_stride);
  });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

#include "kernels/cpu/detector-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

void launch(const op::TransparencyV1& op, Team& team) {
  launch_detectors(tabled(op), op.cascade.scratch(), team);
}

void launch(const op::TransparencyDriven& shared, Team& team) {
  constexpr int kWidth = Populations<1>::kWidth, kBand = 8;
  const Shape shape = shared.extent();
  team.for_each(shape, divide_up(shape.height, kBand), Populations<1>::floats(shared.scratch()),
                [&](int trial, int band, float* scratch) HWY_ATTR {
                  const Field drive = shared.drive;
                  const TabledV1 area = tabled(shared.area);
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
