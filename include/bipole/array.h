#pragma once

#include <cstddef>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

namespace bipole {

/// A dense float32 array in host memory, last axis fastest. An image is height × width.
struct Array {
  std::vector<int> shape;
  std::vector<float> values;

  Array() = default;
  explicit Array(std::vector<int> extents) { resize(std::move(extents)); }

  /// Keeps the storage when the size is unchanged; new values are zero.
  void resize(std::vector<int> extents) {
    shape = std::move(extents);
    values.resize(std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies<>()));
  }
};

}  // namespace bipole
