#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "bipole/array.h"
#include "io/files.h"

namespace bipole::io {

using Warn = std::function<void(const std::string&)>;

/// Grey frames in [0, 1], upright, one after another.
class FrameSource {
 public:
  virtual ~FrameSource() = default;

  /// False at the end. A damaged frame throws InputError.
  virtual bool read(Array& frame) = 0;
  /// Passes over a frame, as cheaply as the format allows.
  virtual bool skip() {
    Array frame;
    return read(frame);
  }
  /// For the progress bar only, since headers can be wrong; 0 if unknown.
  virtual std::int64_t expected_frames() const = 0;
  /// Frames a second; 0 if unknown.
  virtual double rate() const { return 0; }
};

/// Videos, images, .npy arrays and folders of numbered images, in the order given, all of one size.
std::unique_ptr<FrameSource> open_frames(const std::vector<Path>& inputs, const Warn& warn);

/// ITU-R BT.601 weights, which OpenCV and Pillow use too.
inline float luma(float red, float green, float blue) {
  return 0.299F * red + 0.587F * green + 0.114F * blue;
}

}  // namespace bipole::io
