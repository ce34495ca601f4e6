#pragma once

#include <cmath>

#include "io/media/frames.h"

namespace bipole::io {

/// An array in memory, as NumPy describes one.
struct RawArray {
  std::string name{};  ///< for errors
  std::string type;    ///< as in "<f4"
  std::vector<std::int64_t> shape;
  /// In bytes; floating point, since a file's header can claim any size. Empty for dense values.
  std::vector<double> strides{};
  bool fortran_order = false;  ///< of dense values
  const char* data = nullptr;
  bool is_on_gpu = false;  ///< the model's own; its type is then "|u1", "<u2" or "<f4"
  double size = INFINITY;  ///< bytes from `data` on that can be read
  double white = 0;        ///< the stored value that stands for 1, if not the one that the type suggests
  bool is_premultiplied = false;  ///< with its alpha
  std::int64_t first_frame = 0;   ///< for errors
  /// Called after each frame. It lives as long as the frames do, so it can own the memory.
  std::function<void()> after_frame = [] {};
};

/// H×W or T×H×W, or either with a last axis of colours, unless `options.axes` says otherwise.
std::unique_ptr<FrameSource> open_array(RawArray array, const ReadOptions& options = {});
/// The values as they are stored, in any shape.
Array read_values(const RawArray& array);
/// Those at one index of the first axis.
Array read_values(const RawArray& array, std::int64_t index);

}  // namespace bipole::io
