#pragma once

#include <optional>

#include "io/files.h"
#include "io/media/ffmpeg.h"
#include "io/media/image.h"

namespace bipole::io {

/// How coded pixels are turned upright: first the swap of the axes, then the flips.
struct Orientation {
  bool transpose = false;
  bool flip_x = false;
  bool flip_y = false;
};

Orientation from_exif(int tag);
/// From an EXIF tag or a display matrix.
Orientation orientation_of(const Path& path, const AVStream& stream, const AVFrame& frame);

/// `spare` swaps its memory with `image`, so that neither is allocated again.
void turn_upright(Orientation orientation, Image& image, Image& spare);

}  // namespace bipole::io
