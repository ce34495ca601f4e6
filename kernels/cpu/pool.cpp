#include "engine/ops/tracking.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/pool.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/pool-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {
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

  HWY_NOINLINE void pool_along(int octave, int y) const {
    const op::GatedPool op = op_;
    const int distance = 1 << octave, width = op.in.width, planes = op.in.features, stride = stride_;
    const float* in = scratch_;
    float *out = line(octave, y), *weights = scratch_ + planes * stride;
    for (int x = 0; x < width; x += kLanes) {
      const Mask inside = columns_from(x) < static_cast<float>(width - distance);
      store(weights + x, select(inside, gate(op, At{x, y, 0, trial_}, distance, 0), 0.0F));
    }
    for (int x = 0; x < width; x += kLanes) {
      const GatedTaps taps(load(weights + x - distance), load(weights + x));
      for (int at = x; at < planes * stride; at += stride) {
        store(out + at, taps(load(in + at - distance), load(in + at), load(in + at + distance)));
      }
    }
  }

  /// With `weighed`, the row above has left the weight between the two.
  HWY_NOINLINE void pool_down(int octave, int y, bool weighed) const {
    const op::GatedPool op = op_;
    const int distance = 1 << octave, planes = op.in.features, stride = stride_;
    const bool has_above = y >= distance, has_below = y + distance < op.in.height,
               last = octave + 1 == op.octaves;
    float *middle = line(octave, y), *out = last ? op.out.row(trial_, 0, y) : scratch_;
    const float *above = has_above ? line(octave, y - distance) : middle,
                *below = has_below ? line(octave, y + distance) : middle;
    const std::int64_t out_stride = last ? op.out.plane_stride : stride;
    for (int x = 0; x < op.in.width; x += kLanes) {
      const At at{x, y, 0, trial_};
      const Real up = weighed     ? load(above + planes * stride + x)
                      : has_above ? gate(op, at, 0, -distance)
                                  : 0.0F;
      const Real down = has_below ? gate(op, at, 0, distance) : 0.0F;
      store(middle + planes * stride + x, down);
      const GatedTaps taps(up, down);
      for (int k = 0, from = x; k < planes; ++k, from += stride) {
        store(out + k * out_stride + x, taps(load(above + from), load(middle + from), load(below + from)));
      }
    }
    for (int k = 0; k < planes && !last; ++k) store(out + k * stride + op.in.width, 0.0F);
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
