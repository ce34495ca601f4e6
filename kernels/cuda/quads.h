// Four floats that a thread loads and stores in one instruction.
#pragma once

#include "kernels/cuda/launch.h"

namespace bipole::cuda {

constexpr int kQuad = 4;

struct Quad {
  float at[kQuad];

  BIPOLE_CELL void add(float weight, const Quad& values) {
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) at[i] = fma(weight, values.at[i], at[i]);
  }
};

BIPOLE_CELL Quad as_quad(float4 values) { return {{values.x, values.y, values.z, values.w}}; }
BIPOLE_CELL Quad load_quad(const float* from) { return as_quad(*reinterpret_cast<const float4*>(from)); }
/// From a table that no kernel writes, through the read-only cache.
BIPOLE_CELL Quad constant_quad(const float* from) {
  return as_quad(__ldg(reinterpret_cast<const float4*>(from)));
}
BIPOLE_CELL void store_quad(float* to, const Quad& quad) {
  *reinterpret_cast<float4*>(to) = float4{quad.at[0], quad.at[1], quad.at[2], quad.at[3]};
}

/// Whether its rows start on a quad. A window that is only read need not.
inline bool is_aligned(const Field& field) {
  return reinterpret_cast<std::uintptr_t>(field.data) % sizeof(float4) == 0;
}

/// Four columns from a multiple of four, which may lie beyond the border.
class Columns {
 public:
  BIPOLE_CELL Columns(int x, int width, Border border, bool rows_are_aligned)
      : index_{x, x, x, x}, is_whole_(rows_are_aligned && x >= 0 && x + kQuad <= width) {
    if (is_whole_) return;
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) index_[i] = fold_one(x + i, width, border);
    is_whole_ = rows_are_aligned && border == Border::kWrap && width % kQuad == 0;
  }

  BIPOLE_CELL Quad of(const float* row) const {
    if (is_whole_) return load_quad(row + index_[0]);
    Quad quad;
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) quad.at[i] = index_[i] < 0 ? 0 : row[index_[i]];
    return quad;
  }

 private:
  int index_[kQuad];
  bool is_whole_;
};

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

}  // namespace bipole::cuda
