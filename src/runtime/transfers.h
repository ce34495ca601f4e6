// What travels between a back end and its caller.
#pragma once

#include <cstdint>
#include <functional>

#include "runtime/field.h"

namespace bipole {

/// Frames in the depth that their source has. The back end turns them into floats.
struct FrameView {
  FrameView(const float* values = nullptr) : data(values) {}

  const void* data;
  int value_bytes = sizeof(float);  ///< 1 or 2 for codes
  const float* levels = nullptr;    ///< the value of every possible code, in host memory

  /// Host values are dense. One frame in the memory of the back end's own GPU may have any layout. It is
  /// read once CUDA's legacy default stream has done what it has been given.
  struct Layout {
    std::int64_t row = 0, column = 0, colour = 0;  ///< strides, in values
    bool has_colours = false;  ///< red, green and blue, which become grey in a single plane
  };
  bool is_on_gpu = false;
  Layout layout;

  int level_count() const { return levels == nullptr ? 0 : 1 << 8 * value_bytes; }
};

/// Keeps the middle one of every `step` rows and columns. A column is `group` floats.
struct Thinning {
  int step = 1;
  int group = 1;
  bool is_rough = false;  ///< eight significant bits will do

  Shape of(const Shape& whole) const {
    return {divide_up(whole.width / group, step) * group, divide_up(whole.height, step), whole.features,
            whole.trials};
  }
  BIPOLE_ANYWHERE int source(int index, int length) const {
    const int middle = index * step + step / 2;
    return middle < length ? middle : length - 1;
  }
};

/// Calling it waits for work that a back end has been given, and returns what came of it.
template <class Result = void>
using Future = std::function<Result()>;

/// The host's part of a transfer, shared among threads.
void copy_bytes(const void* from, std::size_t count, void* to);
/// From the two bytes of a rough value.
void widen(const std::uint16_t* halves, std::int64_t count, float* values);

}  // namespace bipole
