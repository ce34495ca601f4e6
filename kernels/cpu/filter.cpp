#include "kernels/cpu/sources.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/filter.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
namespace bipole::cpu::HWY_NAMESPACE {
namespace {

BIPOLE_CELL void extend_row(float* row, int width, int radius, Border border) {
  for (int k = 0; k < radius; k += kLanes) {
    if (border == Border::kWrap) {
      store(row - k - kLanes, load_folded(row, -k - kLanes, width, border));
      store(row + width + k, load_folded(row, k, width, border));
    } else {
      store(row - k - kLanes, border == Border::kZero ? 0.0F : row[0]);
      store(row + width + k, border == Border::kZero ? 0.0F : row[width - 1]);
    }
  }
}

/// Four rows at a time go down the columns and then, while they are in cache, along the rows.
class BandFilter {
 public:
  static int margin(const op::Filter& op) { return round_up(op.along_x.radius, kRowAlignment); }
  static int stride(const op::Filter& op) { return round_up(op.in.width, kRowAlignment) + 2 * margin(op); }
  static int sources(const op::Filter& op) { return 2 * op.along_y.radius + kPassRows; }
  /// The rows between the passes, one of zeros, and the sources' addresses.
  static std::size_t floats(const op::Filter& op) {
    return std::size_t{kPassRows + 1} * stride(op) + sources(op) * kFloatsPerAddress + 2 * kLanes;
  }

  BandFilter(const op::Filter& op, float* scratch, bool past_cache)
      : op_(op),
        rows_{scratch + margin(op), stride(op)},
        zeros_(scratch + kPassRows * rows_.stride),
        sources_(reinterpret_cast<const float**>(zeros_ + rows_.stride)),
        down_(column_pass(op.along_y, op.rectifies)),
        along_(row_pass(op.along_x, past_cache)) {
    if (op.border == Border::kZero) std::fill_n(zeros_, rows_.stride, 0.0F);
  }

  void run(int trial, int feature, int top, int bottom, Rows out) const {
    const int width = op_.in.width, before = margin(op_);
    for (int y = top; y < bottom; y += kPassRows, out.first += kPassRows * out.stride) {
      for (int k = 0; k < sources(op_); ++k) {
        const int source = fold(y + k - op_.along_y.radius, op_.in.height, op_.border);
        sources_[k] = source < 0 ? zeros_ : op_.in.row(trial, feature, source);
      }
      down_(sources_, rows_, width, op_.along_y);
      for (int i = 0; i < kPassRows; ++i)
        extend_row(rows_.first + i * rows_.stride, width, op_.along_x.radius, op_.border);
      const int count = std::min(kPassRows, bottom - y), next = y + op_.along_y.radius + kPassRows;
      const int skipped = before - op_.along_x.radius;
      if (!outgrows_own_cache(op_.in) || next + kPassRows > op_.in.height) {
        along_({rows_.first - before, rows_.stride}, skipped, out, count, width, op_.along_x);
        continue;
      }
      // The next four rows arrive from memory while these leave for it.
      constexpr int kPiece = 128;
      for (int i = 0; i < count; ++i) {
        const float* coming = op_.in.row(trial, feature, next + i);
        for (int x = 0; x < width; x += kPiece) {
          for (int column = 0; column < kPiece; column += kRowAlignment) prefetch(coming + x + column);
          along_({rows_.first - before + i * rows_.stride + x, 0}, skipped,
                 {out.first + i * out.stride + x, 0}, 1, std::min(kPiece, width - x), op_.along_x);
        }
      }
    }
  }

 private:
  const op::Filter& op_;
  Rows rows_;
  float* zeros_;
  const float** sources_;
  ColumnPass down_;
  RowPass along_;
};

}  // namespace

std::size_t band_floats(const op::Filter& op) { return BandFilter::floats(op); }

void filter_band(const op::Filter& op, int trial, int feature, int top, int bottom, Rows out,
                 float* scratch) {
  BandFilter(op, scratch, false).run(trial, feature, top, bottom, out);
}

void launch(const op::Filter& op, Team& team) {
  const Bands bands(op.out, 16 * kPassRows);
  team.for_each(
      op.out, bands.count(), BandFilter::floats(op), [&](int trial, int task, float* scratch) HWY_ATTR {
        const BandFilter filter(op, scratch, outgrows_cache(op.out));
        bands.visit(task, [&](int feature, int top, int bottom) HWY_ATTR {
          filter.run(trial, feature, top, bottom, {op.out.row(trial, feature, top), op.out.row_stride});
        });
      });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Filter)
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace bipole::cpu {
HWY_EXPORT(band_floats);
HWY_EXPORT(filter_band);
std::size_t filter_floats(const op::Filter& op) { return HWY_DYNAMIC_DISPATCH(band_floats)(op); }
void filter_rows(const op::Filter& op, int trial, int feature, int top, int bottom, Rows out,
                 float* scratch) {
  HWY_DYNAMIC_DISPATCH(filter_band)(op, trial, feature, top, bottom, out, scratch);
}
}  // namespace bipole::cpu
#endif
