#include "engine/ops/optical_flow.h"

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

/// Between the sites `x` along from each guide.
BIPOLE_CELL Real gate(const op::GatedPool& op, const Guide& a, const Guide& b, int x = 0) {
  return a.vx != nullptr ? gate(op, a.whole(x), b.whole(x), true)
                         : gate(op, a.only_grey(x), b.only_grey(x), false);
}
namespace {

/// All passes in one walk down a band. Each octave keeps the few rows that its vertical pass needs,
/// so the planes are read once and written once.
class PoolBand {
 public:
  PoolBand(const op::GatedPool& op, int trial, float* scratch)
      : op_(op), trial_(trial), margin_(margin(op)), stride_(stride(op)), scratch_(scratch + margin_) {}

  static int margin(const op::GatedPool& op) { return round_up(1 << op.octaves, kRowAlignment); }
  static int stride(const op::GatedPool& op) {
    return (round_up(op.in.width, kRowAlignment) + margin(op)) | kRowAlignment;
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
      for (int x = 0; x < in.width; x += kLanes) store(to + x, load(from + x));
      store(to + in.width, 0.0F);
    }
  }

  /// The weights from row y to the sites (dx, dy) away; zero where those lie outside.
  HWY_NOINLINE void weigh(int y, int dx, int dy, float* weights) const {
    const op::GatedPool op = op_;
    const int count = y + dy < 0 || y + dy >= op.in.height ? 0 : std::max(0, op.in.width - dx);
    if (count > 0) {
      const Guide own(op, {0, y, 0, trial_}), other(op, {0, y, 0, trial_}, dx, dy);
      for (int x = 0; x < count; x += kLanes) store(weights + x, gate(op, own, other, x));
    }
    for (int x = count; x < op.in.width; x += kLanes) store(weights + x, 0.0F);
  }

  /// Three lines into one. `to_before` and `to_after` are the weights of the outer two.
  HWY_NOINLINE void blend(const float* before, const float* middle, const float* after,
                          const float* to_before, const float* to_after, float* out,
                          std::int64_t out_stride) const {
    const int planes = op_.in.features, stride = stride_;
    across(op_.in.width, [&](int x, auto vectors) HWY_ATTR {
      constexpr int kVectors = vectors;
      GatedTaps taps[kVectors];
      BIPOLE_UNROLL
      for (int v = 0; v < kVectors; ++v)
        taps[v] = {load(to_before + x + v * kLanes), load(to_after + x + v * kLanes)};
      float* to = out + x;
      for (std::ptrdiff_t from = x; from < planes * stride; from += stride, to += out_stride) {
        BIPOLE_UNROLL
        for (int v = 0; v < kVectors; ++v) {
          const std::ptrdiff_t at = from + v * kLanes;
          store(to + v * kLanes, taps[v](load(before + at), load(middle + at), load(after + at)));
        }
      }
    });
  }

  float* weights_of(float* line) const { return line + op_.in.features * stride_; }

  void pool_along(int octave, int y) const {
    const int distance = 1 << octave;
    float* weights = weights_of(scratch_);
    weigh(y, distance, 0, weights);
    blend(scratch_ - distance, scratch_, scratch_ + distance, weights - distance, weights, line(octave, y),
          stride_);
  }

  /// With `weighed`, the row above has left the weight between the two.
  void pool_down(int octave, int y, bool weighed) const {
    const int distance = 1 << octave;
    const bool last = octave + 1 == op_.octaves;
    float *middle = line(octave, y), *above = y >= distance ? line(octave, y - distance) : middle,
          *below = y + distance < op_.in.height ? line(octave, y + distance) : middle;
    float* up = weights_of(weighed ? above : scratch_);
    if (!weighed) weigh(y, 0, -distance, up);
    weigh(y, 0, distance, weights_of(middle));
    blend(above, middle, below, up, weights_of(middle), last ? op_.out.row(trial_, 0, y) : scratch_,
          last ? op_.out.plane_stride : stride_);
    for (int k = 0; k < op_.in.features && !last; ++k) store(scratch_ + k * stride_ + op_.in.width, 0.0F);
  }

  const op::GatedPool op_;
  const int trial_, margin_, stride_;
  float* const scratch_;
};

}  // namespace

void launch(const op::GatedPool& op, Team& team) {
  // Each band recomputes a margin, so there are no more bands than threads.
  const int rows = std::max(8, divide_up(op.in.height, team.threads()));
  const int bands = divide_up(op.in.height, rows);
  team.for_each(op.out, bands, PoolBand::floats(op), [&](int trial, int band, float* scratch) HWY_ATTR {
    PoolBand(op, trial, scratch).run(band * rows, std::min((band + 1) * rows, op.in.height));
  });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(GatedPool)
HWY_AFTER_NAMESPACE();
