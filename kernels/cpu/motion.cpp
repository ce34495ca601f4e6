#include "runtime/ops/motion.h"

#include "kernels/cpu/passes.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/motion.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cpu/squares-inl.h"

#include "kernels/cells/detector-inl.h"
#include "kernels/cells/motion-inl.h"
#include "kernels/cpu/populations-inl.h"
#include "kernels/cpu/rows-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

BIPOLE_CELL void prefetch_feedback(const op::Detect&, At, int, int) {}

/// A strip reads one short piece from each of a hundred planes, which no hardware prefetcher follows.
BIPOLE_CELL void prefetch_feedback(const op::MotionV1& op, At at, int velocity, int columns) {
  constexpr int kVelocitiesAhead = 3;
  velocity += kVelocitiesAhead;
  if (!op.feedback.present() || velocity >= op.feedback.features) return;
  const int* shift = op.detectors.shifts + 2 * velocity;
  at.y = fold(at.y - (op.predict ? shift[1] : 0), op.feedback.height, Border::kRepeat);
  at.x = std::max(0, at.x - (op.predict ? shift[0] : 0));
  for (int x = 0; x <= columns; x += kRowAlignment) prefetch(address(op.feedback, at, velocity) + x);
}

/// Away from the borders, the feedback's address is found once for the row.
BIPOLE_CELL auto modulator(const op::MotionV1& op, At at, int velocity, int columns) {
  const int* shift = op.detectors.shifts + 2 * velocity;
  const At from{at.x - (op.predict ? shift[0] : 0), at.y - (op.predict ? shift[1] : 0), 0, at.trial};
  const bool is_inside =
      from.x >= 0 && from.x + columns <= op.feedback.width && from.y >= 0 && from.y < op.feedback.height;
  const float* feedback = is_inside ? address(op.feedback, from, velocity) : nullptr;
  return [&op, at, velocity, feedback, rule = Modulator(op, at.trial)](int x, Real drive) BIPOLE_LAMBDA {
    if (feedback != nullptr) return rule(drive, load(feedback + x));
    return modulated_drive(op, At{at.x + x, at.y, 0, at.trial}, velocity, drive);
  };
}

}  // namespace bipole::cpu::HWY_NAMESPACE

#include "kernels/cpu/detector-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

void launch(const op::Detect& op, Team& team) { launch_detectors(op, op.out.features, team); }
void launch(const op::MotionV1& op, Team& team) { launch_detectors(op, op.competition.scratch(), team); }

void launch(const op::MotionMt& shared, Team& team) {
  constexpr int kRows = RowMap::kBlock, kWidth = Populations<kRows>::kWidth, kBand = 4 * kRows;
  const Shape shape = shared.extent();
  team.for_each(shape, divide_up(shape.height, kBand), Populations<kRows>::floats(shared.scratch()),
                [&](int trial, int band, float* scratch) HWY_ATTR {
                  const op::MotionMt op = shared;
                  Populations<kRows> populations(op.out, op.scratch(), scratch);
                  for (int left = 0; left < shape.width; left += kWidth) {
                    for (int y = band * kBand; y < std::min((band + 1) * kBand, shape.height); y += kRows) {
                      for (int v = 0; v < op.out.features; ++v) {
                        populations.write_out(v);
                        const Real attention = op.attention[v][trial];
                        map_rows(
                            op.rows, y / kRows, op.pooled.row(trial, v, 0) + left, op.pooled.row_stride,
                            std::min(kWidth, shape.width - left),
                            [&](const float* from) HWY_ATTR {
                              prefetch(from + 4 * op.pooled.plane_stride);
                              return load(from);
                            },
                            [&](int row, int x, Real sum)
                                HWY_ATTR { populations.crew(row, x).set(v, sum * attention); });
                      }
                      populations.respond_all(op, At{left, y, 0, trial}, std::min(kRows, shape.height - y));
                    }
                  }
                  populations.write_out();
                });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Detect)
BIPOLE_KERNEL(MotionV1)
BIPOLE_KERNEL(MotionMt)
BIPOLE_KERNEL(Interleave)
HWY_AFTER_NAMESPACE();
