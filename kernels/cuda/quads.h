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

  /// Several rows, whose loads are all under way before the first is needed. A row of -1 is zeros.
  template <int N>
  BIPOLE_CELL void of(const float* plane, int stride, const int (&rows)[N], Quad (&quads)[N]) const {
    if (is_whole_) {
      BIPOLE_UNROLL
      for (int i = 0; i < N; ++i)
        quads[i] = rows[i] < 0 ? Quad{} : load_quad(plane + (rows[i] * stride + index_[0]));
      return;
    }
    BIPOLE_UNROLL
    for (int i = 0; i < N * kQuad; ++i) {
      const int row = rows[i / kQuad], column = index_[i % kQuad];
      quads[i / kQuad].at[i % kQuad] = (row | column) < 0 ? 0 : plane[row * stride + column];
    }
  }

 private:
  int index_[kQuad];
  bool is_whole_;
};

/// A band is four rows of a plane. A tile takes several, of any planes, so that small planes fill it too.
struct Bands {
  /// Of `shape`, with up to `most` in a tile, and `across` tiles side by side.
  Bands(const Shape& shape, int most, int across = 1)
      : numbering(Shape{1, divide_up(shape.height, kQuad), shape.features, shape.trials}) {
    const std::int64_t all = numbering.height.value * shape.planes();
    if (all > INT32_MAX / 2 / across) throw std::length_error("too many rows for CUDA");
    count = static_cast<int>(all);
    in_a_tile = std::clamp(count * across / kEnoughBlocks, 1, std::max(1, most));
    tiles = {across, divide_up(count, in_a_tile)};
  }

  BIPOLE_CELL int count_in(At tile) const {
    const int left = count - tile.y * in_a_tile;
    return left < in_a_tile ? left : in_a_tile;
  }
  /// Its `y` counts bands.
  BIPOLE_CELL At at(At tile, int band, int x) const {
    const auto [plane, y] = numbering.height.split(tile.y * in_a_tile + band);
    const auto [trial, feature] = numbering.features.split(plane);
    return {x, y, feature, trial};
  }

  Numbering numbering;
  int count, in_a_tile;
  Shape tiles;
};

}  // namespace bipole::cuda
