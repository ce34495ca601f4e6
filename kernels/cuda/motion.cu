// Reichardt detectors. One kernel pads the features, four to a quad. The next correlates and blurs in shared
// memory, four velocities to a quad.
#include "kernels/cuda/cells.h"
#include "kernels/cuda/quads.h"

namespace bipole::cuda {
namespace {

/// With a margin of `reach`, no shift needs a test. The earlier frame's planes come first.
struct PaddedFeatures {
  op::Detect detectors;
  Field out;
  Shape extent() const { return tiles_of(out, kQuad, 1); }
};

BIPOLE_CELL void cell(const PaddedFeatures& job, At at) {
  const op::Detect& d = job.detectors;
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

/// A tile is a warp wide. Odd pitches let threads go down its columns without bank conflicts.
struct DetectorTile {
  static constexpr int kBlurredPitch = kWarp + 1;
  op::Detect op;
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

/// Correlates a line of quads at four neighbouring places. `source(i)` is the quad i after the first place.
template <class Source>
BIPOLE_CELL void correlate_four(const Taps& taps, const Source& source, Quad (&sums)[kQuad]) {
  float weights[kQuad] = {};
  BIPOLE_UNROLL
  for (Quad& sum : sums) sum = {};
  for (int offset = -taps.radius; offset < taps.radius + kQuad; ++offset) {
    BIPOLE_UNROLL
    for (int i = kQuad - 1; i > 0; --i) weights[i] = weights[i - 1];
    weights[0] = __ldg(taps.centre + offset);
    const Quad values = source(offset);
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) sums[i].add(weights[i], values);
  }
}

/// Eq. 2 before its blur, for the velocities of one group.
class Matcher {
 public:
  BIPOLE_CELL Matcher(const op::Detect& detectors, const Field& features, int group)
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

  const op::Detect& detectors_;
  const Field& features_;
  int group_;
  int offsets_[kQuad];
};

/// One half-detector, blurred, in this thread's column at four rows.
BIPOLE_CELL void pool_half(const DetectorTile& job, At corner, int half, Quad (&pooled)[kQuad]) {
  constexpr int kBlurredPitch = DetectorTile::kBlurredPitch;
  const op::Detect& d = job.op;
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

BIPOLE_CELL void run_tile(const DetectorTile& job, At tile) {
  const op::Detect& op = job.op;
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
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) {
      const float drive = opponent_drive(preferred[i].at[k], opposite[i].at[k], op.opponency);
      if (top + i < op.out.height) write(op.out, {x, top + i, velocity, tile.trial}, drive);
    }
  }
}

}  // namespace

void run(const op::Detect& op, Queue& queue) {
  // Each frame has an even number of planes, since they are taken two at a time.
  const int planes = 2 * round_up(divide_up(op.earlier.features, kQuad), 2);
  const KeptField features(
      {kQuad * (op.earlier.width + 2 * op.reach), op.earlier.height + 2 * op.reach, planes, op.out.trials},
      queue);
  launch_cells(PaddedFeatures{.detectors = op, .out = features}, queue);
  const int margins = 2 * op.blur.radius;
  const auto tile_of = [&](int height) {
    return DetectorTile{.op = op,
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

}  // namespace bipole::cuda

BIPOLE_KERNEL(Interleave)
