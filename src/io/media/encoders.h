#pragma once

#include <memory>

#include "bipole/array.h"
#include "io/figures/picture.h"
#include "io/files.h"

namespace bipole::io {

void write_png(const Path& path, const Picture& picture);
/// For a web page.
std::string png_in_base64(const Picture& picture);
/// `bits` is 8 or 16.
void write_png(const Path& path, const Array& grey, int bits);

/// Writes a fragmented MP4, which plays up to its last whole fragment whatever happens to the run.
class VideoWriter {
 public:
  /// Width and height are even.
  VideoWriter(const Path& path, int width, int height, double rate);
  /// Keeps what can be kept, if `finish` was not reached.
  ~VideoWriter();

  /// Starts with the first `count` frames of a film that this class wrote at the same size.
  void copy_from(const Path& earlier, std::int64_t count);
  void write(const Picture& picture);
  void finish();

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace bipole::io
