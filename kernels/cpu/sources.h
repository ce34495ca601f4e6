// The kernels that can hand their results to a region a few rows at a time, while these are in cache.
#pragma once

#include <functional>

#include "kernels/cpu/passes.h"
#include "kernels/cpu/team.h"
#include "runtime/ops/basic.h"
#include "runtime/ops/motion.h"

namespace bipole::cpu {

std::size_t filter_floats(const op::Filter& op);
/// Computes the rows from `top` up to `bottom` of one plane.
void filter_rows(const op::Filter& op, int trial, int feature, int top, int bottom, Rows out, float* scratch);

/// Part of a row of every plane of the detectors' result.
struct DetectedRow {
  static constexpr int kColumns = 64;
  int trial, y, x;
  const float* values;  ///< `kColumns` for each plane
  float* scratch;
};
/// `take` gets each part once, with `floats` of scratch memory. The parts of a task lie below each other.
void detect_rows(const op::Detect& op, Team& team, std::size_t floats,
                 const std::function<void(const DetectedRow&)>& take);

}  // namespace bipole::cpu
