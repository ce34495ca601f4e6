#include "runtime/ops/optical_flow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/refinement.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/refinement-inl.h"
#include "kernels/cpu/ahead-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

constexpr int kMedianReach = 2, kMedianSide = 2 * kMedianReach + 1;

BIPOLE_CELL Real row_median(const Field& in, At at, int y) {
  const float* from = in.row(at.trial, at.feature, fold_one(y, in.height, Border::kRepeat));
  Real row[kMedianSide];
  if (at.x >= kMedianReach && at.x + kMedianReach + kLanes <= in.width) {
    BIPOLE_UNROLL
    for (int i = 0; i < kMedianSide; ++i) row[i] = load(from + at.x + i - kMedianReach);
  } else {
    BIPOLE_UNROLL
    for (int i = 0; i < kMedianSide; ++i)
      row[i] = load_folded(from, at.x + i - kMedianReach, in.width, Border::kRepeat);
  }
  return median(row);
}

/// The last five rows' medians wait in `ring`, so each is found once.
BIPOLE_CELL void median_band(const op::Median& shared, At top, int bottom, float* ring, int stride) {
  const op::Median op = shared;
  for (int y = top.y - kMedianReach; y < bottom + kMedianReach; ++y) {
    float* newest = ring + (y + kMedianReach) % kMedianSide * stride;
    for (At at{0, y, top.feature, top.trial}; at.x < op.out.width; at.x += kLanes)
      store(newest + at.x, row_median(op.in, at, y));
    if (y < top.y + kMedianReach) continue;
    for (At at{0, y - kMedianReach, top.feature, top.trial}; at.x < op.out.width; at.x += kLanes) {
      Real rows[kMedianSide];
      BIPOLE_UNROLL
      for (int j = 0; j < kMedianSide; ++j) rows[j] = load(ring + j * stride + at.x);
      write(op.out, at, median(rows));
    }
  }
}

void launch(const op::Warp& op, Team& team) { launch_ahead(op, team, {&op.second, &op.velocity, &op.out}); }
/// Away from the left and right edge, a site's neighbours lie at fixed distances in a few rows.
BIPOLE_CELL void fit_row(const op::Paraboloid& op, At at, const NextRow& next) {
  const float *first[4], *moved[4];
  BIPOLE_UNROLL
  for (int y = -1; y <= 2; ++y) {
    const int site = fold_one(at.y + (y >> 1), op.out.height, Border::kRepeat);
    first[y + 1] = op.first.row(at.trial, 0, 2 * site + (y & 1));
    moved[y + 1] = op.moved.row(at.trial, 2 * (y & 1), site);
  }
  const auto edges = [&](int x, int y) BIPOLE_LAMBDA {
    return EdgePair{load_even(first[y + 1] + 2 * at.x + x),
                    load(moved[y + 1] + (x & 1) * op.moved.plane_stride + at.x + (x >> 1))};
  };
  for (; at.x < op.out.width; at.x += kLanes) {
    next.fetch(at.x);
    if (at.x > 0 && at.x + kLanes < op.out.width) {
      fit_paraboloid(op, at, edges);
    } else {
      cell(op, at);
    }
  }
}

void launch(const op::Paraboloid& shared, Team& team) {
  launch_rows(shared, team, {&shared.first, &shared.moved, &shared.velocity, &shared.out},
              [](const op::Paraboloid& op, At start, const NextRow& next)
                  BIPOLE_LAMBDA { fit_row(op, start, next); });
}

void launch(const op::Vertex& op, Team& team) { launch_ahead(op, team, {&op.terms, &op.out}); }

void launch(const op::Median& op, Team& team) {
  constexpr int kLeastRows = 32;  // each band finds its margins' medians again
  const Bands bands(op.out, kLeastRows);
  const int stride = round_up(op.out.width, kRowAlignment);
  const std::size_t ring_size = std::size_t{kMedianSide} * stride;
  team.for_each(op.out, bands.count(), ring_size, [&](int trial, int task, float* ring) HWY_ATTR {
    bands.visit(task, [&](int feature, int top, int bottom) HWY_ATTR {
      median_band(op, At{0, top, feature, trial}, bottom, ring, stride);
    });
  });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Warp)
BIPOLE_KERNEL(Paraboloid)
BIPOLE_KERNEL(Vertex)
BIPOLE_KERNEL(Median)
HWY_AFTER_NAMESPACE();
