#pragma once

#include "io/media/frames.h"

namespace bipole::io {

bool is_tiff(const Path& path);
/// Every page is a frame; thumbnails are not.
std::unique_ptr<FrameSource> open_tiff(const Path& path, const ReadOptions& options);

}  // namespace bipole::io
