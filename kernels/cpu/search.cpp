#include "runtime/ops/optical_flow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/search.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/search-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {
namespace {

/// A block of sites goes through every shift. Neighbouring shifts walk down it together: they share the loads
/// of the first frame and the visit to the best so far.
class SearchBlock {
 public:
  static constexpr int kMostColumns = 128, kMostRows = 48;

  static std::size_t floats(const op::Search& op) {
    return kFixedFloats + std::size_t{1} * op.first.features * (kMostRows + kReach + 2 * op.radius) *
                              (kStride + other_stride(op));
  }

  SearchBlock(const op::Search& op, At corner, const Shape& block, float* scratch)
      : op_(op),
        corner_(corner),
        columns_(std::min(block.width, op.out.width - corner.x)),
        rows_(std::min(block.height, op.out.height - corner.y)),
        differences_(scratch),
        recent_(differences_ + kGroupRow),
        least_(recent_ + kReach * kGroupRow),
        best_(least_ + kMostRows * kStride),
        own_(scratch + kFixedFloats),
        other_(own_ + op.first.features * (rows_ + kReach) * kStride) {}

  void run() const {
    const int side = 2 * op_.radius + 1;
    fetch(op_.first, op_.radius, rows_ + kReach, kStride, own_);
    fetch(op_.second, 0, rows_ + kReach + side - 1, other_stride(op_), other_);
    std::fill_n(differences_, (kReach + 1) * kGroupRow, 0.0F);
    std::fill_n(least_, rows_ * kStride, 1e30F);
    std::fill_n(best_, rows_ * kStride, 0.0F);
    for (int down = 0; down < side; ++down) {
      for (int along = 0; along < side; along += kGroup) try_group(down, along);
    }
    for (int y = 0; y < rows_; ++y) {
      for (int x = 0; x < columns_; x += kLanes)
        write_shift(op_, {corner_.x + x, corner_.y + y, 0, corner_.trial}, load(best_ + y * kStride + x));
    }
  }

 private:
  static constexpr int kGroup = 7;
  static constexpr int kReach = 2 * op::Search::kWindow;
  static constexpr int kStride = kMostColumns + kRowAlignment;
  static constexpr int kGroupRow = kGroup * kStride;
  static constexpr int kFixedFloats = (kReach + 1) * kGroupRow + 2 * kMostRows * kStride;

  static int other_stride(const op::Search& op) {
    return kStride + round_up(2 * op.radius, kRowAlignment) + 2 * kRowAlignment;
  }

  /// Each row's channels come to lie side by side, with zeros beyond the frame.
  void fetch(const Field& frame, int margin, int rows, int stride, float* to) const {
    const int left = corner_.x + margin;
    const int count = std::min(stride, frame.width - left);
    for (int y = 0; y < rows; ++y) {
      for (int channel = 0; channel < frame.features; ++channel, to += stride) {
        std::copy_n(frame.row(corner_.trial, channel, corner_.y + margin + y, left), count, to);
        std::fill(to + count, to + stride, 0.0F);
      }
    }
  }

  /// `down` and `along` count from the first shift.
  HWY_NOINLINE void try_group(int down, int along) const {
    const int side = 2 * op_.radius + 1;
    Real penalties[kGroup], numbers[kGroup];
    for (int s = 0; s < kGroup; ++s) {
      const int number = down * side + along + s;
      penalties[s] = along + s < side ? penalty_of(op_, down, along + s) : INFINITY;
      numbers[s] = static_cast<float>(number);
    }
    const SearchBlock block = *this;
    const int channels = op_.first.features;
    const int stride = other_stride(op_);
    for (int y = 0; y < rows_ + kReach; ++y) {
      block.subtract(own_ + y * channels * kStride, other_ + (y + down) * channels * stride + along, channels,
                     stride);
      if (y < kReach) {
        block.sum_along(y);
      } else {
        block.keep_best(y, penalties, numbers);
      }
    }
  }

  BIPOLE_CELL void subtract(const float* own, const float* other, int channels, int stride) const {
    for (int x = 0; x < columns_ + kReach; x += kLanes) {
      Real sums[kGroup];
      const auto add_channel = [&](int channel, bool is_first) BIPOLE_LAMBDA {
        const Real value = load(own + channel * kStride + x);
        const Window<1> window(other + channel * stride + x);
        BIPOLE_UNROLL
        for (int s = 0; s < kGroup; ++s) {
          const Real difference = abs(value - window(0, s));
          sums[s] = is_first ? difference : sums[s] + difference;
        }
      };
      add_channel(0, true);
      for (int channel = 1; channel < channels; ++channel) add_channel(channel, false);
      BIPOLE_UNROLL
      for (int s = 0; s < kGroup; ++s) store(differences_ + s * kStride + x, sums[s]);
    }
  }

  /// Over the even columns of a window.
  BIPOLE_CELL Real row_sum(int at) const {
    const Window<1> window(differences_ + at);
    return load(differences_ + at) + window(0, kReach / 2) + window(0, kReach);
  }
  /// The last `kReach` rows' sums wait in a ring.
  BIPOLE_CELL float* recent(int y) const { return recent_ + y % kReach * kGroupRow; }

  BIPOLE_CELL void sum_along(int y) const {
    for (int first = 0; first < kGroupRow; first += kStride) {
      for (int at = first; at < first + columns_; at += kLanes) store(recent(y) + at, row_sum(at));
    }
  }

  /// For the windows that end in row y.
  BIPOLE_CELL void keep_best(int y, const Real (&penalties)[kGroup], const Real (&numbers)[kGroup]) const {
    static_assert(kReach == 4);
    float* const rows[kReach] = {recent(y), recent(y + 1), recent(y + 2), recent(y + 3)};
    for (int x = 0, site = (y - kReach) * kStride; x < columns_; x += kLanes, site += kLanes) {
      Real least = load(least_ + site), best = load(best_ + site);
      BIPOLE_UNROLL
      for (int s = 0; s < kGroup; ++s) {
        const int at = s * kStride + x;
        const Real newest = row_sum(at);
        const Real earlier =
            (load(rows[0] + at) + load(rows[1] + at)) + (load(rows[2] + at) + load(rows[3] + at));
        const Real mismatch = earlier + (newest + penalties[s]);
        store(rows[0] + at, newest);
        best = select(mismatch < least, numbers[s], best);
        least = min(mismatch, least);
      }
      store(least_ + site, least);
      store(best_ + site, best);
    }
  }

  const op::Search& op_;
  const At corner_;
  const int columns_, rows_;
  float *const differences_, *const recent_, *const least_, *const best_, *const own_, *const other_;
};

}  // namespace

void launch(const op::Search& op, Team& team) {
  // Tall blocks repeat few rows, but every thread needs some.
  const int strips = divide_up(op.out.width, SearchBlock::kMostColumns);
  const int wanted =
      std::min(divide_up(2 * team.threads(), strips), divide_up(op.out.height, op::Search::kRows));
  const int bands = std::max(wanted, divide_up(op.out.height, SearchBlock::kMostRows));
  const Shape block{round_up(divide_up(op.out.width, strips), kRowAlignment),
                    divide_up(op.out.height, bands)};
  const int blocks = strips * divide_up(op.out.height, block.height);
  team.for_each(op.out, blocks, SearchBlock::floats(op), [&](int trial, int task, float* scratch) HWY_ATTR {
    const At corner{task % strips * block.width, task / strips * block.height, 0, trial};
    SearchBlock(op, corner, block, scratch).run();
  });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Search)
HWY_AFTER_NAMESPACE();
