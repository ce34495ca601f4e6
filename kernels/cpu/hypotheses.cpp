#include "engine/ops/optical_flow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/hypotheses.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/hypotheses-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

namespace {

/// A block of sites, whose inputs fit the first cache, goes through every shift.
class SearchBlock {
 public:
  static constexpr int kRows = op::Search::kRows, kReach = 2 * op::Search::kWindow;
  static constexpr int kWidth = 5 * kRowAlignment, kStride = kWidth + 2 * kRowAlignment;
  /// This many shifts share one visit to the best so far.
  static constexpr int kShifts = 3, kPlane = kRows * kStride;
  static constexpr std::size_t kFloats = std::size_t{kShifts + 2} * kPlane;

  SearchBlock(const op::Search& op, At corner, float* scratch)
      : op_(op),
        corner_(corner),
        width_(std::min(kWidth, op.out.width - corner.x)),
        lead_(op.radius % kLanes + kReach <= kLanes ? op.radius % kLanes : 0),
        least_(scratch),
        best_(scratch + kPlane),
        columns_(scratch + 2 * kPlane) {}

  void run() const {
    std::fill_n(least_, kPlane, 1e30F);
    std::fill_n(best_, (kShifts + 1) * kPlane, 0.0F);
    const int last = (2 * op_.radius + 1) * (2 * op_.radius + 1) - 1;
    for (int first = 0; first <= last; first += kShifts) {
      int numbers[kShifts];
      for (int s = 0; s < kShifts; ++s) {
        numbers[s] = std::min(first + s, last);
        sum_columns(numbers[s], columns_ + s * kPlane);
      }
      keep_best(numbers);
    }
    for (int i = 0; i < std::min(kRows, op_.out.height - corner_.y); ++i) {
      for (int x = 0; x < width_; x += kLanes)
        write_shift(op_, {corner_.x + x, corner_.y + i, 0, corner_.trial}, load(best_ + i * kStride + x));
    }
  }

 private:
  /// It starts `lead_` columns early, where the loads from the first frame are aligned.
  HWY_NOINLINE void sum_columns(int number, float* columns) const {
    const op::Search op = op_;
    const Shift shift(op, number);
    const At start{corner_.x - lead_, corner_.y, 0, corner_.trial};
    const int count = lead_ + width_ + kReach;
    for (int x = 0; x < count; x += kLanes) {
      Real sums[kRows];
      column_mismatch(op, {start.x + x, start.y, 0, start.trial}, shift, sums);
      BIPOLE_UNROLL
      for (int i = 0; i < kRows; ++i) store(columns + i * kStride + x, sums[i]);
    }
  }

  /// Three windows share each column's mismatch.
  HWY_NOINLINE void keep_best(const int (&numbers)[kShifts]) const {
    Real penalties[kShifts], labels[kShifts];
    for (int s = 0; s < kShifts; ++s) {
      penalties[s] = Shift(op_, numbers[s]).penalty;
      labels[s] = static_cast<float>(numbers[s]);
    }
    const SearchBlock block = *this;
    for (int row = 0; row < kPlane; row += kStride) {
      for (int at = row; at < row + block.width_; at += kLanes) {
        Real least = load(block.least_ + at), best = load(block.best_ + at);
        BIPOLE_UNROLL
        for (int s = 0; s < kShifts; ++s) {
          const Window<1> window(block.columns_ + s * kPlane + at);
          const Real mismatch = window(0, block.lead_) + window(0, block.lead_ + kReach / 2) +
                                window(0, block.lead_ + kReach) + penalties[s];
          best = select(mismatch < least, labels[s], best);
          least = min(mismatch, least);
        }
        store(block.least_ + at, least);
        store(block.best_ + at, best);
      }
    }
  }

  const op::Search& op_;
  const At corner_;
  const int width_, lead_;
  float *const least_, *const best_, *const columns_;
};

}  // namespace

void launch(const op::Search& op, Team& team) {
  const int strips = divide_up(op.out.width, SearchBlock::kWidth);
  const int blocks = strips * divide_up(op.out.height, SearchBlock::kRows);
  team.for_each(op.out, blocks, SearchBlock::kFloats, [&](int trial, int task, float* scratch) HWY_ATTR {
    const At corner{task % strips * SearchBlock::kWidth, task / strips * SearchBlock::kRows, 0, trial};
    SearchBlock(op, corner, scratch).run();
  });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(PackEdges)
BIPOLE_KERNEL(Search)
BIPOLE_KERNEL(Match)
BIPOLE_KERNEL(Select)
HWY_AFTER_NAMESPACE();
