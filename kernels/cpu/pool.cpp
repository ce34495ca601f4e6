#include <numeric>

#include "runtime/ops/optical_flow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/pool.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/pool-inl.h"
#include "kernels/cpu/rows-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

/// The guidance from one site on along its row.
struct Guide {
  const float *grey, *vx, *vy;
  BIPOLE_CELL Guide(const op::GatedPool& op, At at, int dx = 0, int dy = 0) {
    at.x += dx;
    at.y += dy;
    grey = address(op.grey, at, 0);
    vx = op.velocity.present() ? address(op.velocity, at, 0) : nullptr;
    vy = op.velocity.present() ? address(op.velocity, at, 1) : nullptr;
  }
  BIPOLE_CELL Guidance whole(int x) const { return {load(grey + x), {load(vx + x), load(vy + x)}}; }
  BIPOLE_CELL Guidance only_grey(int x) const { return {load(grey + x), {0.0F, 0.0F}}; }
};

namespace {

/// All passes in one walk down a strip. Each octave keeps the few rows that its vertical pass needs,
/// so the planes are read once and written once.
class PoolBand {
 public:
  /// With its margins, such a strip keeps its rows within the second cache.
  static constexpr int kMostColumns = 256;

  /// For `columns` of the output, from `left`.
  PoolBand(const op::GatedPool& op, int trial, int left, int columns, float* scratch)
      : op_(strip_of(op, left, columns)),
        trial_(trial),
        margin_(margin(op)),
        stride_(stride(op)),
        skipped_(std::min(left, margin_)),
        scratch_(scratch + margin_) {}

  static int margin(const op::GatedPool& op) { return round_up(1 << op.octaves, kRowAlignment); }
  static int stride(const op::GatedPool& op) {
    return (std::min(round_up(op.in.width, kRowAlignment), kMostColumns + 2 * margin(op)) + margin(op)) |
           kRowAlignment;
  }
  /// A line holds every plane of one row, and a row of weights.
  static std::size_t floats(const op::GatedPool& op) {
    return std::size_t{1} * first_line(op.octaves) * (op.in.features + 1) * stride(op) + margin(op);
  }

  void run(int top, int bottom) {
    const int last = op_.octaves - 1, height = op_.in.height;
    // Reads beyond a row's ends meet a zero weight, so they must find a number.
    std::fill_n(scratch_ - margin_, margin_ + (op_.in.features + 1) * stride_, 0.0F);
    for (int y = std::max(0, top - reach_from(0)); y < bottom + reach_from(0); ++y) {
      if (y < height) fetch(y);
      for (int octave = 0, row = y; octave <= last; ++octave) {
        if (row < height) pool_along(octave, row);
        row -= 1 << octave;
        if (row < std::max(0, top - reach_from(octave + 1))) break;
        if (row < height)
          pool_down(octave, row, row - (1 << octave) >= std::max(0, top - reach_from(octave + 1)));
      }
    }
  }

 private:
  /// The inputs get a margin. It is pooled as if the frame ended there, which spoils nothing beyond it.
  static op::GatedPool strip_of(op::GatedPool op, int left, int columns) {
    const int first = std::max(0, left - margin(op));
    const int width = std::min(op.in.width, left + columns + (1 << op.octaves)) - first;
    for (Field* input : {&op.in, &op.grey, &op.velocity}) {
      if (input->present()) *input = input->window(first, 0, width, input->height);
    }
    op.out = op.out.window(left, 0, columns, op.out.height);
    return op;
  }

  /// Line 0 is the input of the next horizontal pass; then comes each octave's ring of 2 · distance + 1.
  static int first_line(int octave) { return (2 << octave) - 1 + octave; }
  int reach_from(int octave) const { return (1 << op_.octaves) - (1 << octave); }
  float* line(int octave, int y) const {
    return scratch_ +
           std::ptrdiff_t{first_line(octave) + y % ((2 << octave) + 1)} * (op_.in.features + 1) * stride_;
  }

  BIPOLE_CELL void fetch(int y) const {
    const Field in = op_.in;
    for (int k = 0; k < in.features; ++k) {
      const float* from = in.row(trial_, k, y);
      float* to = scratch_ + k * stride_;
      for (int x = 0; x < in.width; x += kLanes) {
        prefetch(from + in.row_stride + x);
        store(to + x, load(from + x));
      }
      store(to + in.width, 0.0F);
    }
    if (!outgrows_own_cache(op_.in)) return;
    for (const Field* guide : {&op_.grey, &op_.velocity}) {
      for (int k = 0; k < guide->features; ++k) {
        for (int x = 0; x < guide->width; x += kRowAlignment) prefetch(guide->row(trial_, k, y + 1, x));
      }
    }
  }

  /// The weights from row y to the sites (dx, dy) away; zero where those lie outside.
  HWY_NOINLINE void weigh(int y, int dx, int dy, float* weights) const {
    const op::GatedPool op = op_;
    const int count = y + dy < 0 || y + dy >= op.in.height ? 0 : std::max(0, op.in.width - dx);
    if (count > 0) {
      const Guide own(op, {0, y, 0, trial_}), other(op, {0, y, 0, trial_}, dx, dy);
      if (op.velocity.present()) {
        for (int x = 0; x < count; x += kLanes)
          store(weights + x, gate(op, own.whole(x), other.whole(x), true));
      } else {
        for (int x = 0; x < count; x += kLanes)
          store(weights + x, gate(op, own.only_grey(x), other.only_grey(x), false));
      }
    }
    for (int x = count; x < op.in.width; x += kLanes) store(weights + x, 0.0F);
  }

  /// Three lines, and the weights of the outer two.
  struct Sources {
    const float *before, *middle, *after, *to_before, *to_after;
  };

  /// With `IsLast`, the result is the operation's.
  template <bool IsLast>
  HWY_NOINLINE void blend(const Sources& sources, float* out) const {
    const Sources in = sources;
    const int planes = op_.in.features, stride = stride_, first = IsLast ? skipped_ : 0;
    const std::int64_t out_stride = IsLast ? op_.out.plane_stride : stride_, next_row = op_.out.row_stride;
    across(IsLast ? op_.out.width : op_.in.width, [&](int column, auto vectors) HWY_ATTR {
      const int x = first + column;
      constexpr int kVectors = vectors;
      GatedTaps taps[kVectors];
      BIPOLE_UNROLL
      for (int v = 0; v < kVectors; ++v)
        taps[v] = {load(in.to_before + x + v * kLanes), load(in.to_after + x + v * kLanes)};
      float* to = out + column;
      for (std::ptrdiff_t from = x; from < planes * stride; from += stride, to += out_stride) {
        BIPOLE_UNROLL
        for (int v = 0; v < kVectors; ++v) {
          const std::ptrdiff_t at = from + v * kLanes;
          store(to + v * kLanes, taps[v](load(in.before + at), load(in.middle + at), load(in.after + at)));
          if (IsLast && v * kLanes % kRowAlignment == 0) prefetch(to + next_row + v * kLanes);
        }
      }
    });
  }

  float* weights_of(float* line) const { return line + op_.in.features * stride_; }

  void pool_along(int octave, int y) const {
    const int distance = 1 << octave;
    float* weights = weights_of(scratch_);
    weigh(y, distance, 0, weights);
    blend<false>({scratch_ - distance, scratch_, scratch_ + distance, weights - distance, weights},
                 line(octave, y));
  }

  /// With `weighed`, the row above has left the weight between the two.
  void pool_down(int octave, int y, bool weighed) const {
    const int distance = 1 << octave;
    float *middle = line(octave, y), *above = y >= distance ? line(octave, y - distance) : middle,
          *below = y + distance < op_.in.height ? line(octave, y + distance) : middle;
    float* up = weights_of(weighed ? above : scratch_);
    if (!weighed) weigh(y, 0, -distance, up);
    weigh(y, 0, distance, weights_of(middle));
    const Sources sources{above, middle, below, up, weights_of(middle)};
    if (octave + 1 == op_.octaves) return blend<true>(sources, op_.out.row(trial_, 0, y));
    blend<false>(sources, scratch_);
    for (int k = 0; k < op_.in.features; ++k) store(scratch_ + k * stride_ + op_.in.width, 0.0F);
  }

  const op::GatedPool op_;
  const int trial_, margin_, stride_;
  const int skipped_;  // columns of the input before the output's first
  float* const scratch_;
};

}  // namespace

void launch(const op::GatedPool& op, Team& team) {
  // Each band recomputes a margin, so there are only as many as keep the threads evenly busy.
  const int columns =
      round_up(divide_up(op.in.width, divide_up(op.in.width, PoolBand::kMostColumns)), kRowAlignment);
  const int strips = divide_up(op.in.width, columns);
  const int rows = std::max(8, divide_up(op.in.height, team.threads() / std::gcd(team.threads(), strips)));
  const int tasks = strips * divide_up(op.in.height, rows);
  team.for_each(op.out, tasks, PoolBand::floats(op), [&](int trial, int task, float* scratch) HWY_ATTR {
    const int left = task % strips * columns;
    const int top = task / strips * rows;
    PoolBand(op, trial, left, std::min(columns, op.in.width - left), scratch)
        .run(top, std::min(top + rows, op.in.height));
  });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(GatedPool)
HWY_AFTER_NAMESPACE();
