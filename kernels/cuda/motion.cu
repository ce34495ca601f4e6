#include "kernels/cuda/cells.h"
#include "kernels/cuda/detector.h"

namespace bipole::cuda {

BIPOLE_CELL void cell(const PaddedFeatures& job, At at) {
  const op::Detectors& d = job.detectors;
  const int planes = job.out.features / 2;
  const bool is_later = at.feature >= planes;
  const int first = kQuad * (is_later ? at.feature - planes : at.feature);
  const Border border = d.wrap ? Border::kWrap : Border::kZero;
  const Field frame = is_later ? d.later : d.earlier;
  Quad values{};
  BIPOLE_UNROLL
  for (int i = 0; i < kQuad; ++i) {
    if (first + i < frame.features)
      values.at[i] = read_shifted(frame, at, first + i, -d.reach, -d.reach, border);
  }
  store_quad(job.out.row(at.trial, at.feature, at.y, kQuad * at.x), values);
}

void run(const PaddedFeatures& job, Queue& queue) { launch_cells(job, queue); }

BIPOLE_CELL void cell(const op::MotionMt& op, At at, Crew crew) {
  constexpr int kBlock = RowMap::kBlock;
  constexpr int kAtOnce = 8;  // velocities that share an entry's loads
  const int block = at.y / kBlock, end = op.rows.start[block + 1], last = op.out.features - 1;
  const auto stride = static_cast<int>(op.pooled.row_stride);
  for (int first = crew.rank; first <= last; first += kAtOnce * Crew::kSize) {
    const float* planes[kAtOnce];
    float sums[kAtOnce] = {};
    BIPOLE_UNROLL
    for (int i = 0; i < kAtOnce; ++i)
      planes[i] =
          op.pooled.row(at.trial, fold_one(first + i * Crew::kSize, last + 1, Border::kRepeat), 0, at.x);
    BIPOLE_ROLLED
    for (int entry = op.rows.start[block]; entry < end; ++entry) {
      const float weight = __ldg(op.rows.weight + entry * kBlock + at.y % kBlock);
      const int row = __ldg(op.rows.source + entry) * stride;
      BIPOLE_UNROLL
      for (int i = 0; i < kAtOnce; ++i) sums[i] = fma(weight, planes[i][row], sums[i]);
    }
    BIPOLE_UNROLL
    for (int i = 0; i < kAtOnce; ++i) {
      const int v = first + i * Crew::kSize;
      if (v <= last) crew.set(v, sums[i] * op.attention[v][at.trial]);
    }
  }
  crew.sync();
  respond(op, at, crew);
  write_population(op.out, at, crew);
}

void run(const op::Detect& op, Queue& queue) { launch_drive(op, queue); }
void run(const op::MotionV1& op, Queue& queue) { launch_detectors(op, op.competition.scratch(), queue); }

}  // namespace bipole::cuda

BIPOLE_KERNEL(MotionMt)
BIPOLE_KERNEL(Interleave)
