#include "runtime/ops/connections.h"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/connections.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/connections-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {
namespace {

constexpr int kBand = kLanes == 16 ? 16 : 36;
constexpr int kRowsAtOnce = kLanes == 16 ? 4 : 3;
constexpr int kTargets = op::Connect::kTargets;

/// With AVX-512 an unaligned load costs as much as four multiplications, so each source channel is first
/// copied once for every horizontal shift; the sums then read only aligned vectors.
constexpr bool kCopiesShifts = kLanes == 16;

/// One column of vectors.
class ConnectColumn {
 public:
  ConnectColumn(const op::Connect& op, At at, float* scratch)
      : op_(op),
        at_(at),
        rows_(std::min(kBand, op.out.height - at.y)),
        sums_(scratch),
        copies_(scratch + kSums) {}

  static std::size_t floats(const op::Connect& op) {
    return kSums + (2 * op.reach + 2) * span(op) * kLanes + kLine * span(op);
  }

  BIPOLE_CELL void run() const {
    for (int i = 0; i < kSums; i += kLanes) store(sums_ + i, 0.0F);
    for (int source = 0; source < op_.in.features; ++source) {
      fetch_lines(source);
      if (kCopiesShifts) copy_shifts();
      int y = 0;
      for (; y + kRowsAtOnce <= rows_; y += kRowsAtOnce) add_rows<kRowsAtOnce>(source, y);
      if (y + 3 == rows_) add_rows<3>(source, std::exchange(y, rows_));
      if (y + 2 == rows_) add_rows<2>(source, std::exchange(y, rows_));
      if (y < rows_) add_rows<1>(source, y);
    }
    for (int k = 0; k < op_.out.features; ++k) {
      for (int y = 0; y < rows_; ++y)
        store(op_.out.row(at_.trial, k, at_.y + y) + at_.x, load(sums_ + (y * kTargets + k) * kLanes));
    }
  }

 private:
  static constexpr int kSums = kBand * kTargets * kLanes;
  static constexpr int kLine = kRowAlignment + round_up(2 * op::Connect::kLongestReach, kRowAlignment);
  static int span(const op::Connect& op) { return (kBand + 2 * op.reach) | 1; }

  float* lines() const { return copies_ + (2 * op_.reach + 1) * span(op_) * kLanes; }

  /// The source's cells within reach, with the border filled in.
  BIPOLE_CELL void fetch_lines(int source) const {
    const Field in = op_.in;
    const int reach = op_.reach;
    const Border border = op_.border;
    const int top = at_.y - reach;
    for (int x = 0; x < kLanes + 2 * reach; x += kLanes) {
      const auto fill = [&](const auto& get) HWY_ATTR {
        float* to = lines() + x;
        for (int y = top; y < top + rows_ + 2 * reach; ++y, to += kLine) {
          const int row = fold(y, in.height, border);
          store(to, row < 0 ? Real(0.0F) : get(in.row(at_.trial, source, row)));
        }
      };
      const int left = at_.x - reach + x;
      if (left >= 0 && left + kLanes <= in.width) {
        fill([&](const float* row) HWY_ATTR { return load(row + left); });
      } else if (border == Border::kZero && (left >= in.width || left <= -kLanes)) {
        fill([](const float*) HWY_ATTR { return Real(0.0F); });
      } else if (border == Border::kZero) {
        const Mask inside = columns_from(left) >= 0.0F && columns_from(left) < static_cast<float>(in.width);
        fill([&](const float* row) HWY_ATTR { return select(inside, load(row + left), 0.0F); });
      } else {
        fill([&](const float* row) HWY_ATTR { return load_folded(row, left, in.width, border); });
      }
    }
  }

  BIPOLE_CELL void copy_shifts() const {
    const int reach = op_.reach, rows = rows_ + 2 * reach, step = span(op_) * kLanes;
    const float* from = lines();
    for (int shift = 0; shift <= 2 * reach; ++shift) {
      // The field is round, so the outer shifts need fewer rows.
      int spare = 0;
      while ((shift - reach) * (shift - reach) + (reach - spare) * (reach - spare) > reach * reach) ++spare;
      float* copy = copies_ + shift * step;
      for (int y = spare; y < rows - spare; ++y) store(copy + y * kLanes, load(from + y * kLine + shift));
    }
  }

  template <int Rows>
  HWY_NOINLINE void add_rows(int source, int y) const {
    const int step = kCopiesShifts ? span(op_) * kLanes : 1;
    constexpr int kDown = kCopiesShifts ? kLanes : kLine;
    const float* centre = (kCopiesShifts ? copies_ : lines()) + op_.reach * step + (y + op_.reach) * kDown;
    const float* weights = op_.weights + source * op_.offset_count * kTargets;
    Real sum[Rows * kTargets];
    BIPOLE_UNROLL
    for (int i = 0; i < Rows * kTargets; ++i) sum[i] = load(sums_ + (y * kTargets + i) * kLanes);
    for (const int *offset = op_.offsets, *end = offset + 2 * op_.offset_count; offset < end;
         offset += 2, weights += kTargets) {
      const std::ptrdiff_t away = offset[0] * step + offset[1] * kDown;
      Real both[Rows];
      BIPOLE_UNROLL
      for (int row = 0; row < Rows; ++row)
        both[row] = load(centre + away + row * kDown) + load(centre - away + row * kDown);
      BIPOLE_UNROLL
      for (int k = 0; k < kTargets; ++k) {
        BIPOLE_UNROLL
        for (int row = 0; row < Rows; ++row)
          sum[row * kTargets + k] = fma(weights[k], both[row], sum[row * kTargets + k]);
      }
    }
    BIPOLE_UNROLL
    for (int i = 0; i < Rows * kTargets; ++i) store(sums_ + (y * kTargets + i) * kLanes, sum[i]);
  }

  const op::Connect op_;
  const At at_;
  const int rows_;
  float *const sums_, *const copies_;
};

/// Large tiles put their own pixels on the lanes, which needs no gathers. One row of the filters serves a
/// whole row of tiles, whose sums wait in `sums`.
BIPOLE_CELL void filter_large_tiles(const op::TileFilter op, int trial, int tile_row, float* sums) {
  constexpr int kFilters = op::TileFilter::kFilters;
  const int stride = op.kernel_stride();
  for (int i = 0; i < op.out.width * kFilters; ++i) store(sums + i * kLanes, 0.0F);
  for (int y = 0; y < op.side; ++y) {
    const float *row = op.image.row(trial, 0, tile_row * op.side + y),
                *weights = op.kernels + y * kFilters * stride;
    for (int tile = 0; tile < op.out.width; ++tile) {
      Real sum[kFilters];
      BIPOLE_UNROLL
      for (int i = 0; i < kFilters; ++i) sum[i] = load(sums + (tile * kFilters + i) * kLanes);
      for (int x = 0; x < op.side; x += kLanes) {
        prefetch(row + op.image.row_stride + tile * op.side + x);
        const Real grey = load_folded(row, tile * op.side + x, op.image.width, Border::kZero);
        BIPOLE_UNROLL
        for (int i = 0; i < kFilters; ++i) sum[i] = fma(load(weights + i * stride + x), grey, sum[i]);
      }
      BIPOLE_UNROLL
      for (int i = 0; i < kFilters; ++i) store(sums + (tile * kFilters + i) * kLanes, sum[i]);
    }
  }
  for (int tile = 0; tile < op.out.width; ++tile) {
    for (int i = 0; i < op.out.features; ++i)
      op.out.row(trial, i, tile_row)[tile] = sum_lanes(load(sums + (tile * kFilters + i) * kLanes));
  }
}

}  // namespace

void launch(const op::Connect& op, Team& team) {
  const int across = divide_up(op.out.width, kLanes), down = divide_up(op.out.height, kBand);
  team.for_each(op.out, down, ConnectColumn::floats(op), [&](int trial, int band, float* scratch) HWY_ATTR {
    for (int i = 0; i < across; ++i) ConnectColumn(op, {i * kLanes, band * kBand, 0, trial}, scratch).run();
  });
}

void launch(const op::TileFilter& op, Team& team) {
  if (op.side < kRowAlignment) return launch<op::TileFilter>(op, team);
  team.for_each(op.out, op.out.height, std::size_t{op::TileFilter::kFilters} * kLanes * op.out.width,
                [&](int trial, int row, float* scratch)
                    HWY_ATTR { filter_large_tiles(op, trial, row, scratch); });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(TileFilter)
BIPOLE_KERNEL(Connect)
HWY_AFTER_NAMESPACE();
