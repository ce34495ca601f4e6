#include "kernels/cpu/sources.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/motion.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/motion-inl.h"
#include "kernels/cpu/rows-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

using Taker = std::function<void(const DetectedRow&)>;

namespace {

/// Walks down a narrow strip, and keeps the last few rows of every stage in cache.
class DetectorStrip {
 public:
  /// Rows that are finished together, which share their loads of the history.
  static constexpr int kRows = kPassRows;
  static constexpr int kWidth = DetectedRow::kColumns;

  static constexpr int kOwn = 3, kOthers = 4, kRun = kOwn * kOthers;

  /// Where each stage lies in a thread's scratch memory, in floats.
  struct Layout {
    int span;            // columns of a row of matches: the strip and the blur's margins
    int feature_stride;  // the same with the reach of the shifts
    int feature_rows, history_rows;
    std::size_t matches, interpolated, history, sources, drive, total;

    explicit Layout(const op::Detect& d)
        : span(round_up(kWidth + 2 * d.blur.radius + kOwn - 1, kLanes)),
          feature_stride(round_up(span + 2 * d.reach, kRowAlignment)),
          feature_rows(2 * d.reach + 1),
          history_rows(2 * d.blur.radius + kRows),
          matches(std::size_t{2} * feature_rows * d.earlier.features * feature_stride + kRowAlignment),
          interpolated(matches + std::size_t{1} * (d.shift_count + 1) * span),
          history(interpolated + std::size_t{1} * d.interpolation.outputs * span),
          sources(history + std::size_t{2} * history_rows * d.out.features * kWidth),
          drive(round_up(static_cast<int>(sources) + history_rows * kFloatsPerAddress, kRowAlignment)),
          total(drive + std::size_t{kRows} * kWidth * d.out.features) {}
  };

  DetectorStrip(const op::Detect& op, const Layout& layout, int trial, int left, float* scratch)
      : op_(op),
        layout_(layout),
        trial_(trial),
        left_(left),
        scratch_(scratch),
        down_(column_pass(op_.blur, false)),
        along_(row_pass(op_.blur, false)) {}

  void run(int top, int bottom, const Taker& take) const {
    const int radius = op_.blur.radius;
    int fetched = match_row(top - radius) - op_.reach;
    for (int y = top - radius; y < top + round_up(bottom - top, kRows) + radius; ++y) {
      for (; fetched <= match_row(y) + op_.reach; ++fetched) fetch_features(fetched);
      for (int half = 0; half < 2; ++half) {
        correlate(half, match_row(y));
        blur_along(half, y);
      }
      const int first = y - radius + 1 - kRows;
      if (first >= top && (first - top) % kRows == 0)
        finish_rows(first, std::min(kRows, bottom - first), take);
    }
  }

 private:
  /// The row of matches for each shift of a run. Those that are not wanted go to a spare one.
  using Targets = std::array<float*, kRun>;

  static int ring(int row, int size) { return fold(row, size, Border::kWrap); }
  int match_row(int y) const { return op_.wrap ? y : fold(y, op_.out.height, Border::kRepeat); }

  /// The first channel; the others follow at `feature_stride`.
  float* features(int frame, int slot) const {
    return scratch_ + (frame * layout_.feature_rows + slot) * op_.earlier.features * layout_.feature_stride;
  }
  /// Each velocity's two halves lie side by side in a row of the history.
  float* history(int y) const {
    return scratch_ + layout_.history +
           std::ptrdiff_t{2} * kWidth * op_.out.features * ring(y, layout_.history_rows);
  }

  void fetch_features(int y) const {
    const Border border = op_.wrap ? Border::kWrap : Border::kZero;
    const int first = left_ - op_.blur.radius - op_.reach, stride = layout_.feature_stride;
    const int source = fold(y, op_.out.height, border), width = op_.out.width;
    for (int frame = 0; frame < 2; ++frame) {
      const Field field = frame == 0 ? op_.earlier : op_.later;
      float* row = features(frame, ring(y, layout_.feature_rows));
      for (int channel = 0; channel < field.features; ++channel, row += stride) {
        const float* from = field.row(trial_, channel, std::max(source, 0));
        for (int x = 0; x < stride; x += kLanes) {
          prefetch(from + field.row_stride + first + x);
          store(row + x, source < 0 ? Real(0.0F) : load_folded(from, first + x, width, border));
        }
      }
    }
  }

  /// Eq. 2 before its blur, for shifts that lie within `kOwn · kOthers` columns of the first, in one row. The
  /// own frame is moved back by 0 to `kOwn` − 1 and the other ahead in steps of `kOwn`, so 7 loads serve 12
  /// products.
  template <int Length>
  HWY_NOINLINE void correlate_run(const float* own, const float* other, const Targets targets) const {
    const int stride = layout_.feature_stride, span = layout_.span, end = op_.earlier.features * stride;
    for (int x = 0; x < span; x += kLanes) {
      Real sum[Length];
      BIPOLE_UNROLL
      for (Real& each : sum) each = 0.0F;
      for (int at = x; at < end; at += stride) {
        Real back[kOwn];
        BIPOLE_UNROLL
        for (int a = 0; a < kOwn; ++a) back[a] = load(own + at - a);
        BIPOLE_UNROLL
        for (int i = 0; i < Length; ++i)
          sum[i] = fma(back[i % kOwn], load(other + at + i / kOwn * kOwn), sum[i]);
      }
      BIPOLE_UNROLL
      for (int i = 0; i < Length; ++i) store(targets[i] + x - i % kOwn, sum[i]);
    }
  }

  void correlate(int half, int y) const {
    const int* shifts = op_.shifts;
    float* matches = scratch_ + layout_.matches;
    const float* own = features(half, ring(y, layout_.feature_rows)) + op_.reach;
    for (int s = 0; s < op_.shift_count;) {
      const int dx = shifts[2 * s], dy = shifts[2 * s + 1];
      Targets targets;
      targets.fill(matches + op_.shift_count * layout_.span);
      int last = -1;
      for (; s < op_.shift_count && shifts[2 * s + 1] == dy; ++s) {
        const int place = shifts[2 * s] - dx;
        if (place <= last || place >= kRun) break;
        targets[last = place] = matches + s * layout_.span;
      }
      const float* other = features(1 - half, ring(y + dy, layout_.feature_rows)) + op_.reach + dx;
      if (last < kRun / 2) {
        correlate_run<kRun / 2>(own, other, targets);
      } else {
        correlate_run<kRun>(own, other, targets);
      }
    }
  }

  void blur_along(int half, int y) const {
    const int span = layout_.span, radius = op_.blur.radius, velocities = op_.out.features;
    float* rows = scratch_ + layout_.matches;
    if (op_.interpolation.outputs > 0) {
      float* out = scratch_ + layout_.interpolated;
      for (int v = 0; v < velocities; v += RowMap::kBlock) {
        map_rows(
            op_.interpolation, v / RowMap::kBlock, rows, span, span,
            [](const float* from) HWY_ATTR { return load(from); }, IntoRows{out + v * span, span});
      }
      rows = out;
    }
    const int columns = op_.out.width - left_;
    if (!op_.wrap && (left_ < radius || columns < kWidth + radius)) {
      for (int v = 0; v < velocities; ++v) {
        float* row = rows + v * span + radius;
        for (int x = -radius; x < -left_; ++x) row[x] = row[-left_];
        for (int x = columns; x < std::min(columns, kWidth) + radius; ++x) row[x] = row[columns - 1];
      }
    }
    along_({rows, span}, 0, {history(y) + half * kWidth, 2 * kWidth}, velocities, kWidth, op_.blur);
  }

  HWY_NOINLINE void finish_rows(int y, int count, const Taker& take) const {
    const int depth = layout_.history_rows, velocities = op_.out.features;
    const float opponency = op_.opponency;
    auto** sources = reinterpret_cast<const float**>(scratch_ + layout_.sources);
    for (int k = 0; k < depth; ++k) sources[k] = history(y - op_.blur.radius + k);
    float* const drive = scratch_ + layout_.drive;
    HWY_ALIGN float pooled[kRows][2 * kWidth];
    for (int v = 0; v < velocities; ++v) {
      down_(sources, {pooled[0], 2 * kWidth}, 2 * kWidth, op_.blur);
      for (int k = 0; k < depth; ++k) sources[k] += 2 * kWidth;
      for (int row = 0; row < count; ++row) {
        float* const to = drive + (row * velocities + v) * kWidth;
        for (int x = 0; x < kWidth; x += kLanes)
          store(to + x, opponent_drive(load(pooled[row] + x), load(pooled[row] + kWidth + x), opponency));
      }
    }
    for (int row = 0; row < count; ++row)
      take({trial_, y + row, left_, drive + row * velocities * kWidth, scratch_ + layout_.total});
  }

  const op::Detect op_;
  const Layout layout_;
  const int trial_, left_;
  float* const scratch_;
  const ColumnPass down_;
  const RowPass along_;
};

}  // namespace

void detect_strips(const op::Detect& op, Team& team, std::size_t floats, const Taker& take) {
  constexpr int kTallest = 128;
  const DetectorStrip::Layout layout(op);
  const int strips = divide_up(op.out.width, DetectorStrip::kWidth),
            bands = divide_up(op.out.height, kTallest);
  const int rows = divide_up(op.out.height, bands);
  team.for_each(op.out, strips * bands, layout.total + floats,
                [&](int trial, int task, float* scratch) HWY_ATTR {
                  const int top = task / strips * rows;
                  DetectorStrip(op, layout, trial, task % strips * DetectorStrip::kWidth, scratch)
                      .run(top, std::min(top + rows, op.out.height), take);
                });
}

void launch(const op::Detect& op, Team& team) {
  const auto write_out = [&](const DetectedRow& row) HWY_ATTR {
    const Field out = op.out;
    const int columns = std::min(DetectedRow::kColumns, out.width - row.x);
    for (int v = 0; v < out.features; ++v) {
      for (int x = 0; x < columns; x += kLanes)
        stream(out.row(row.trial, v, row.y, row.x + x), load(row.values + v * DetectedRow::kColumns + x));
    }
  };
  detect_strips(op, team, 0, std::cref(write_out));
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Detect)
BIPOLE_KERNEL(Interleave)
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace bipole::cpu {
HWY_EXPORT(detect_strips);
void detect_rows(const op::Detect& op, Team& team, std::size_t floats,
                 const std::function<void(const DetectedRow&)>& take) {
  HWY_DYNAMIC_DISPATCH(detect_strips)(op, team, floats, take);
}
}  // namespace bipole::cpu
#endif
