#pragma once

#include <vector>

#include "bipole/array.h"
#include "io/ffmpeg.h"

namespace bipole::io {

/// Turns decoded pictures of any pixel format, range and transfer curve into grey values in [0, 1].
class GreyConverter {
 public:
  void convert(const AVFrame& frame, Array& grey);

 private:
  /// Code value to grey, for one component.
  const std::vector<float>& levels(const AVFrame& frame, int component, bool limited);

  struct Table {
    std::array<int, 3> key{};
    std::vector<float> values;
  };
  std::array<Table, 3> tables_;
};

/// One row of one component, as integers; of a palette image, `component` is blue, green, red or alpha.
void read_component(const AVFrame& frame, int component, int y, std::vector<std::uint16_t>& row);

/// Whether any pixel is less than opaque.
bool has_transparency(const AVFrame& frame);

}  // namespace bipole::io
