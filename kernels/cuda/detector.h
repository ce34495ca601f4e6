// Reichardt detectors fused with the area that they drive. One kernel pads the features, four to a quad. The
// next correlates, blurs in shared memory and modulates, four velocities to a quad. The last lets the
// population compete in place. The operation supplies `modulated_drive` for each velocity, and `respond` for
// the whole population.
#pragma once

#include "kernels/cuda/cells.h"
#include "kernels/cuda/quads.h"

namespace bipole::cuda {

/// With a margin of `reach`, no shift needs a test. The earlier frame's planes come first.
struct PaddedFeatures {
  op::Detectors detectors;
  Field out;
  Shape extent() const { return tiles_of(out, kQuad, 1); }
};

void run(const PaddedFeatures& job, Queue& queue);

/// A tile is a warp wide. Odd pitches let threads go down its columns without bank conflicts.
template <class Op>
struct DetectorTile {
  static constexpr int kBlurredPitch = kWarp + 1;
  Op op;
  Field features;
  int height;
  Divisor columns, rows;  ///< with the blur's margins

  BIPOLE_ANYWHERE int matched_pitch() const { return columns.value | 1; }
  int shared_floats() const { return kQuad * (matched_pitch() + kBlurredPitch) * rows.value; }
};

BIPOLE_CELL float add_products(float sum, const Quad& a, const Quad& b) {
  BIPOLE_UNROLL
  for (int i = 0; i < kQuad; ++i) sum = fma(a.at[i], b.at[i], sum);
  return sum;
}

/// Eq. 2 before its blur, for the velocities of one group.
class Matcher {
 public:
  BIPOLE_CELL Matcher(const op::Detectors& detectors, const Field& features, int group)
      : detectors_(detectors), features_(features), group_(group) {
    BIPOLE_UNROLL
    for (int k = 0; k < kQuad; ++k) {
      const int shift = group * kQuad + k;
      offsets_[k] = offset_of(shift < detectors.shift_count ? shift : 0);
    }
  }

  BIPOLE_CELL Quad operator()(const float* own, const float* other) const {
    const RowMap& map = detectors_.interpolation;
    const std::int64_t stride = features_.plane_stride;
    Quad sums{};
    BIPOLE_ROLLED
    for (int planes = features_.features / 2; planes > 0;
         planes -= 2, own += 2 * stride, other += 2 * stride) {
      const Quad first = load_quad(own), second = load_quad(own + stride);
      const auto match = [&](float sum, int offset) {
        sum = add_products(sum, first, load_quad(other + offset));
        return add_products(sum, second, load_quad(other + stride + offset));
      };
      if (map.outputs == 0) {
        BIPOLE_UNROLL
        for (int k = 0; k < kQuad; ++k) sums.at[k] = match(sums.at[k], offsets_[k]);
        continue;
      }
      const int end = map.start[group_ + 1];
      BIPOLE_ROLLED
      for (int entry = map.start[group_]; entry < end; ++entry)
        sums.add(match(0, offset_of(map.source[entry])), constant_quad(map.weight + entry * kQuad));
    }
    return sums;
  }

 private:
  BIPOLE_CELL int offset_of(int shift) const {
    const int2 step = __ldg(reinterpret_cast<const int2*>(detectors_.shifts) + shift);
    return step.y * static_cast<int>(features_.row_stride) + kQuad * step.x;
  }

  const op::Detectors& detectors_;
  const Field& features_;
  int group_;
  int offsets_[kQuad];
};

/// One half-detector, blurred, in this thread's column at four rows.
template <class Op>
BIPOLE_CELL void pool_half(const DetectorTile<Op>& job, At corner, int half, Quad (&pooled)[kQuad]) {
  constexpr int kBlurredPitch = DetectorTile<Op>::kBlurredPitch;
  const op::Detectors& d = job.op.detectors;
  const Border border = d.wrap ? Border::kWrap : Border::kRepeat;
  const int radius = d.blur.radius, pitch = job.matched_pitch(), planes = job.features.features / 2;
  const float* own = job.features.row(corner.trial, half * planes, d.reach, kQuad * d.reach);
  const float* other = job.features.row(corner.trial, (1 - half) * planes, d.reach, kQuad * d.reach);
  const Matcher match(d, job.features, corner.feature);
  float* const matched = shared_memory;
  float* const blurred = shared_memory + kQuad * pitch * job.rows.value;
  for (int i = thread_number(); i < job.columns.value * job.rows.value; i += kBlockThreads) {
    const auto [row, column] = job.columns.split(i);
    const int place =
        fold(corner.y - radius + row, d.earlier.height, border) * static_cast<int>(job.features.row_stride) +
        kQuad * fold(corner.x - radius + column, d.earlier.width, border);
    store_quad(matched + kQuad * (row * pitch + column), match(own + place, other + place));
  }
  __syncthreads();
  for (int i = thread_number(); i < kWarp / kQuad * job.rows.value; i += kBlockThreads) {
    const auto [quad, row] = job.rows.split(i);
    const float* centre = matched + kQuad * (row * pitch + kQuad * quad + radius);
    Quad sums[kQuad];
    correlate_four(
        d.blur, [&](int offset) { return load_quad(centre + kQuad * offset); }, sums);
    BIPOLE_UNROLL
    for (int x = 0; x < kQuad; ++x)
      store_quad(blurred + kQuad * (row * kBlurredPitch + kQuad * quad + x), sums[x]);
  }
  __syncthreads();
  if (kQuad * thread_y() >= job.height) return;
  const float* centre = blurred + kQuad * ((kQuad * thread_y() + radius) * kBlurredPitch + thread_x());
  correlate_four(
      d.blur, [&](int offset) { return load_quad(centre + kQuad * kBlurredPitch * offset); }, pooled);
}

template <class Op>
BIPOLE_CELL void run_tile(const DetectorTile<Op>& job, At tile) {
  const Op& op = job.op;
  const At corner{tile.x * kWarp, tile.y * job.height, tile.feature, tile.trial};
  Quad preferred[kQuad] = {}, opposite[kQuad] = {};
  pool_half(job, corner, 0, preferred);
  pool_half(job, corner, 1, opposite);
  const int x = corner.x + thread_x(), top = corner.y + kQuad * thread_y();
  if (kQuad * thread_y() >= job.height || x >= op.out.width || top >= op.out.height) return;
  BIPOLE_UNROLL
  for (int k = 0; k < kQuad; ++k) {
    const int velocity = tile.feature * kQuad + k;
    if (velocity >= op.out.features) break;
    // No store comes between these, so the rows share their loads.
    float driven[kQuad];
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) {
      const At at{x, fold_one(top + i, op.out.height, Border::kRepeat), velocity, tile.trial};
      driven[i] = modulated_drive(
          op, at, velocity, opponent_drive(preferred[i].at[k], opposite[i].at[k], op.detectors.opponency));
    }
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) {
      if (top + i < op.out.height) write(op.out, {x, top + i, velocity, tile.trial}, driven[i]);
    }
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
  const op::Detectors& d = op.detectors;
  // Each frame has an even number of planes, since they are taken two at a time.
  const int planes = 2 * round_up(divide_up(d.earlier.features, kQuad), 2);
  const Field features = work_field(
      {kQuad * (d.earlier.width + 2 * d.reach), d.earlier.height + 2 * d.reach, planes, op.out.trials},
      queue);
  run(PaddedFeatures{.detectors = d, .out = features}, queue);
  const int margins = 2 * d.blur.radius;
  const auto tile_of = [&](int height) {
    return DetectorTile<Op>{.op = op,
                            .features = features,
                            .height = height,
                            .columns = kWarp + margins,
                            .rows = height + margins};
  };
  int height = std::min(kQuad * kBlockRows, round_up(op.out.height, kQuad));
  while (height > kQuad && tile_of(height).shared_floats() > kSharedFloats) height -= kQuad;
  const Shape groups = op.out.with_features(divide_up(op.out.features, kQuad));
  launch_tiles(tile_of(height), tiles_of(groups, kWarp, height), tile_of(height).shared_floats(), queue);
}

template <class Op>
void launch_detectors(const Op& op, int crew_values, Queue& queue) {
  launch_drive(op, queue);
  launch_cells(Response<Op>{op, crew_values}, queue);
}

}  // namespace bipole::cuda
