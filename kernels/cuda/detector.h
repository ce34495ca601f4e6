// Reichardt detectors fused with the area that they drive. The first kernel correlates, blurs in shared
// memory and modulates; the second lets the population compete in place.
// The operation supplies `modulated_drive` for each velocity, and `respond` for the whole population.
#pragma once

namespace bipole::cuda {

constexpr int kDetectorRows = 2 * kBlockRows;
/// Velocities that a block takes: those that share their shifts in the interpolation.
constexpr int kDetectorGroup = RowMap::kBlock;

/// Eq. 2 before its blur, for one whole-pixel shift.
BIPOLE_CELL float match(const op::Detectors& d, const Field& own, const Field& other, At at, int shift) {
  const Border border = d.wrap ? Border::kWrap : Border::kZero;
  const int x = fold(at.x + d.shifts[2 * shift], own.width, border);
  const int y = fold(at.y + d.shifts[2 * shift + 1], own.height, border);
  if (x < 0 || y < 0) return 0;
  float sum = 0;
  for (int c = 0; c < own.features; ++c) sum = fma(read(own, at, c), other.row(at.trial, c, y)[x], sum);
  return sum;
}

/// Fills one plane of shared memory for each velocity of the group, with the blur's margins.
BIPOLE_CELL void match_tile(const op::Detectors& d, const Field& own, const Field& other, At corner,
                            int columns, int rows) {
  const Border border = d.wrap ? Border::kWrap : Border::kRepeat;
  const int group = corner.feature;
  for (int i = thread_y() * kWarp + thread_x(); i < columns * rows; i += kBlockThreads) {
    const At at{fold(corner.x - d.blur.radius + i % columns, own.width, border),
                fold(corner.y - d.blur.radius + i / columns, own.height, border), 0, corner.trial};
    float sum[kDetectorGroup] = {};
    if (d.interpolation.outputs > 0) {
      for (int entry = d.interpolation.start[group]; entry < d.interpolation.start[group + 1]; ++entry) {
        const float value = match(d, own, other, at, d.interpolation.source[entry]);
        BIPOLE_UNROLL
        for (int k = 0; k < kDetectorGroup; ++k)
          sum[k] += d.interpolation.weight[entry * kDetectorGroup + k] * value;
      }
    } else {
      BIPOLE_UNROLL
      for (int k = 0; k < kDetectorGroup; ++k) {
        if (group * kDetectorGroup + k < d.shift_count)
          sum[k] = match(d, own, other, at, group * kDetectorGroup + k);
      }
    }
    BIPOLE_UNROLL
    for (int k = 0; k < kDetectorGroup; ++k) shared_memory[k * columns * rows + i] = sum[k];
  }
  __syncthreads();
}

template <class Op>
__global__ void __launch_bounds__(kBlockThreads, 2) detector_kernel(const Op op, const Tiles tiles) {
  constexpr int kRowsEach = kDetectorRows / kBlockRows;
  const op::Detectors& d = op.detectors;
  const int taps = 2 * d.blur.radius + 1, columns = kWarp + taps - 1, rows = kDetectorRows + taps - 1;
  const float* weights = d.blur.centre - d.blur.radius;
  const At corner = tiles.origin();
  float* along = shared_memory + kDetectorGroup * columns * rows + thread_x();
  float pooled[2][kDetectorGroup][kRowsEach] = {};
  BIPOLE_UNROLL
  for (int half = 0; half < 2; ++half) {
    match_tile(d, half == 0 ? d.earlier : d.later, half == 0 ? d.later : d.earlier, corner, columns, rows);
    for (int row = thread_y(); row < kDetectorGroup * rows; row += kBlockRows) {
      float sum = 0;
      for (int t = 0; t < taps; ++t)
        sum = fma(weights[t], shared_memory[row * columns + thread_x() + t], sum);
      along[row * kWarp] = sum;
    }
    __syncthreads();
    for (int t = 0; t < taps; ++t) {
      BIPOLE_UNROLL
      for (int i = 0; i < kDetectorGroup * kRowsEach; ++i) {
        const int k = i / kRowsEach, row = thread_y() + i % kRowsEach * kBlockRows;
        pooled[half][k][i % kRowsEach] += weights[t] * along[(k * rows + row + t) * kWarp];
      }
    }
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kDetectorGroup * kRowsEach; ++i) {
    const int k = i / kRowsEach, row = i % kRowsEach, velocity = corner.feature * kDetectorGroup + k;
    const At at{corner.x + thread_x(), corner.y + thread_y() + row * kBlockRows, velocity, corner.trial};
    if (!tiles.holds(at) || velocity >= op.out.features) continue;
    const float drive = opponent_drive(pooled[0][k][row], pooled[1][k][row], d.opponency);
    write(op.out, at, modulated_drive(op, at, velocity, drive));
  }
}

template <class Op>
struct Response {
  Op op;
  int crew_values;
  Shape extent() const { return op.out.with_features(1); }
  int scratch() const { return crew_values; }
};

template <class Op>
BIPOLE_CELL void cell(const Response<Op>& response, At at, Crew crew) {
  const Field& out = response.op.out;
  for (int v = crew.rank; v < out.features; v += Crew::kSize) crew.set(v, read(out, at, v));
  crew.sync();
  respond(response.op, at, crew);
  write_population(out, at, crew);
}

template <class Op>
void launch_drive(const Op& op, Queue& queue) {
  const Tiles tiles{op.out.with_features(divide_up(op.out.features, kDetectorGroup)), kWarp, kDetectorRows};
  const int margins = 2 * op.detectors.blur.radius;
  const int shared = kDetectorGroup * (kDetectorRows + margins) * (2 * kWarp + margins);
  queue.launch(detector_kernel<Op>, tiles.count(), block_shape(), shared, op, tiles);
}

template <class Op>
void launch_detectors(const Op& op, int crew_values, Queue& queue) {
  launch_drive(op, queue);
  launch_cells(Response<Op>{op, crew_values}, queue);
}

}  // namespace bipole::cuda
