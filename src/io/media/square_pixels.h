#pragma once

#include <string>

#include "bipole/array.h"

namespace bipole::io {

/// Resamples the rows of a frame whose pixels are `aspect` times as wide as high. `spare` is swapped with
/// `frame`, so that neither is allocated again.
void make_pixels_square(double aspect, Array& frame, Array& spare);

/// Scaling a video to even sides leaves such tags; following them would only blur it.
bool is_nearly_square(double aspect);

/// The warning for an image that is tagged with this aspect.
std::string aspect_ignored(double aspect);

}  // namespace bipole::io
