#pragma once

#include <cstdint>

#include "bipole/border.h"

#ifdef __CUDACC__
#define BIPOLE_ANYWHERE __host__ __device__ __forceinline__
#else
#define BIPOLE_ANYWHERE inline __attribute__((always_inline))
#endif

namespace bipole {

/// Rows are padded to this many floats, so that a SIMD loop needs no tail.
constexpr int kRowAlignment = 16;

BIPOLE_ANYWHERE constexpr int divide_up(int count, int unit) { return (count + unit - 1) / unit; }
BIPOLE_ANYWHERE constexpr int round_up(int count, int unit) { return divide_up(count, unit) * unit; }

struct Shape {
  int width = 0;
  int height = 0;
  int features = 1;
  int trials = 1;

  BIPOLE_ANYWHERE Shape with_features(int count) const { return {width, height, count, trials}; }
  BIPOLE_ANYWHERE std::int64_t planes() const { return std::int64_t{features} * trials; }
  BIPOLE_ANYWHERE std::int64_t cells() const { return planes() * width * height; }
};

/// A view of trial × feature × y × x floats in a back end's memory. An axis of length one has stride
/// zero, so one plane can serve every feature or trial. The padding of a row holds arbitrary bits.
struct Field : Shape {
  float* data = nullptr;
  std::int64_t row_stride = 0;
  std::int64_t plane_stride = 0;
  std::int64_t trial_stride = 0;

  /// False for an optional field that was left out.
  BIPOLE_ANYWHERE bool present() const { return width > 0; }
  BIPOLE_ANYWHERE float* row(int trial, int feature, int y, int x = 0) const {
#ifdef __CUDA_ARCH__
    // Offsets within a plane fit 32 bits, which a GPU multiplies in one instruction.
    float* plane = data + trial * trial_stride + std::int64_t{feature} * static_cast<int>(plane_stride);
    return plane + (y * static_cast<int>(row_stride) + x);
#else
    return data + trial * trial_stride + feature * plane_stride + y * row_stride + x;
#endif
  }

  Field slice(int first_feature, int count = 1) const {
    Field part = window(0, 0, width, height, first_feature);
    part.features = count;
    if (count == 1) part.plane_stride = 0;
    return part;
  }
  /// Kernels write whole vectors: a window that is written must start and end on a row's alignment.
  Field window(int x, int y, int columns, int rows, int feature = 0) const {
    Field part = *this;
    part.width = columns;
    part.height = rows;
    if (data != nullptr) part.data = row(0, feature, y) + x;
    return part;
  }
};

/// A constant of an operation, which the trials of a batch may each have their own of.
struct Coefficient {
  BIPOLE_ANYWHERE Coefficient(float common = 0) : value(common) {}
  BIPOLE_ANYWHERE float operator[](int trial) const {
    return of_trials == nullptr ? value : of_trials[trial];
  }

  float value;
  const float* of_trials = nullptr;  ///< in the back end's memory; it takes the place of `value`
};

/// The index that stands in for `index`, or -1 where the value is zero. For a mirror, see design::stand_in.
BIPOLE_ANYWHERE int fold(int index, int size, Border border) {
  if (index >= 0 && index < size) return index;
  if (border == Border::kRepeat) return index < 0 ? 0 : size - 1;
  if (border == Border::kZero) return -1;
  if (index >= -size && index < 2 * size) return index < 0 ? index + size : index - size;
  const int rest = index % size;
  return rest < 0 ? rest + size : rest;
}

/// Correlation weights for the offsets -radius..radius. `kTapMargin` zeros lie on either side, for
/// kernels that compute several outputs from each input.
struct Taps {
  static constexpr int kTapMargin = 8;
  const float* centre = nullptr;
  int radius = 0;
};

/// A sparse matrix whose outputs come in blocks that share their inputs, so that a kernel loads an input
/// once for the whole block. Block b has the entries start[b]..start[b + 1]; entry e reads input
/// source[e] with the weights weight[e * Block + i].
template <int Block>
struct Sparse {
  static constexpr int kBlock = Block;
  const int* start = nullptr;
  const int* source = nullptr;
  const float* weight = nullptr;
  /// Of a ColumnMap: each output's first entry with a weight, and the end of its last.
  const int* spans = nullptr;
  const int* half_spans = nullptr;  ///< the same for each half of a block
  int outputs = 0;
  int nonzeros = 0;
  int longest_block = 0;  ///< in entries
};
/// Maps rows to rows, or features to features.
using RowMap = Sparse<4>;
/// Maps columns to columns.
using ColumnMap = Sparse<kRowAlignment>;

}  // namespace bipole
