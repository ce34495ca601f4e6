// Operations in which many cells meet in one. Their results do not depend on the order of the threads.
#include "kernels/cuda/cells.h"

namespace bipole::cuda {

void run(const op::Fill& op, Queue& queue);

namespace {

/// A warp shares a row, or a block's warps share 32 columns.
struct PeakTile {
  op::Peak op;
  bool is_of_rows;
};

BIPOLE_CELL void run_tile(const PeakTile& job, At at) {
  const Field& in = job.op.in;
  const bool is_of_rows = job.is_of_rows;
  at.x = is_of_rows ? 0 : at.x * kWarp + thread_x();
  at.y = is_of_rows ? at.y * kBlockRows + thread_y() : 0;
  const bool is_inside = at.x < in.width && at.y < in.height;
  const int own = is_of_rows ? thread_x() : thread_y(), parts = is_of_rows ? kWarp : kBlockRows;
  float peak = -INFINITY;
  if (is_inside) {
    const float* line = in.row(at.trial, at.feature, at.y, at.x);
    const int length = is_of_rows ? in.width : in.height,
              stride = is_of_rows ? 1 : static_cast<int>(in.row_stride);
    for (int i = own; i < length; i += parts) peak = larger(peak, line[i * stride]);
  }
  float* const slot = shared_memory + thread_number();
  *slot = peak;
  __syncthreads();
  if (own > 0 || !is_inside) return;
  for (int part = 1; part < parts; ++part) peak = larger(peak, slot[is_of_rows ? part : part * kWarp]);
  write(job.op.out, at, peak);
}

/// Each warp of a block takes a band of the rows.
struct OverlapTile {
  op::Overlap op;
};

BIPOLE_CELL void run_tile(const OverlapTile& job, At at) {
  const op::Overlap& op = job.op;
  const OffsetSquare square(op, at.feature);
  at.x = at.x * kWarp + thread_x();
  const int height = op.first.height, band = divide_up(height, kBlockRows), top = band * thread_y();
  float sums[OffsetSquare::kCount] = {};
  if (at.x < op.out.width && top < height)
    square.sum(op, at, top, top + band < height ? top + band : height, sums);
  BIPOLE_UNROLL
  for (int i = 0; i < OffsetSquare::kCount; ++i) shared_memory[i * kBlockThreads + thread_number()] = sums[i];
  __syncthreads();
  for (int i = thread_y(); i < OffsetSquare::kCount && at.x < op.out.width; i += kBlockRows) {
    float total = 0;
    for (int warp = 0; warp < kBlockRows; ++warp)
      total += shared_memory[i * kBlockThreads + warp * kWarp + thread_x()];
    square.store(op, at, i, total);
  }
}

/// A Scatter adds 64-bit whole numbers, whose sum is the same in any order. A plane's largest share sets
/// their unit, and makes the whole plane NaN if it is not finite.
enum ScatterPass { kFindLargest, kAdd, kRound };

template <int Pass>
struct ScatterCells {
  op::Scatter op;
  Field largest, sums;
  double units;  ///< in the largest share
  Shape extent() const { return Pass == kRound ? op.out : op.in; }
};

template <int Pass>
BIPOLE_CELL void cell(const ScatterCells<Pass>& job, At at) {
  using Whole = unsigned long long;
  float* const largest = job.largest.row(at.trial, at.feature, 0);
  const auto sum_at = [&](int x, int y) {
    return reinterpret_cast<Whole*>(job.sums.row(at.trial, at.feature, y)) + x;
  };
  if constexpr (Pass == kRound) {
    const auto sum = static_cast<double>(static_cast<long long>(*sum_at(at.x, at.y)));
    write(job.op.out, at, static_cast<float>(sum * *largest / job.units));
  } else {
    BIPOLE_UNROLL
    for (int corner = 0; corner < 4; ++corner) {
      const auto [column, row, value] = share_of(job.op, at, corner);
      if constexpr (Pass == kFindLargest) {
        // The bits of sizes are in their order, with NaN last.
        const unsigned size = __float_as_uint(value) & ~(1U << 31);
        if (size > __float_as_uint(*largest)) atomicMax(reinterpret_cast<unsigned*>(largest), size);
      } else if (value != 0 && *largest <= FLT_MAX) {
        atomicAdd(sum_at(static_cast<int>(column), static_cast<int>(row)),
                  static_cast<Whole>(static_cast<long long>(job.units / *largest * value)));
      }
    }
  }
}

}  // namespace

void run(const op::Peak& op, Queue& queue) {
  const bool is_of_rows = op.out.width < op.in.width;
  launch_tiles(PeakTile{op, is_of_rows}, tiles_of(op.out, kWarp, kBlockRows), kBlockThreads, queue);
}

void run(const op::Overlap& op, Queue& queue) {
  launch_tiles(OverlapTile{op}, tiles_of(op.extent(), kWarp, 1), OffsetSquare::kCount * kBlockThreads, queue);
}

void run(const op::Scatter& op, Queue& queue) {
  // Each plane's largest share lies in a last row.
  const KeptField sums({2 * op.out.width, op.out.height + 1, op.out.features, op.out.trials}, queue);
  const Field largest = sums.window(0, op.out.height, 1, 1);
  const double units = 0x1p60 / (static_cast<double>(op.in.width) * op.in.height);
  run(op::Fill{.out = sums}, queue);
  launch_cells(ScatterCells<kFindLargest>{op, largest, sums, units}, queue);
  launch_cells(ScatterCells<kAdd>{op, largest, sums, units}, queue);
  launch_cells(ScatterCells<kRound>{op, largest, sums, units}, queue);
}

}  // namespace bipole::cuda
