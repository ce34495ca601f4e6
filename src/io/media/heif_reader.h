#pragma once

#include "io/media/frames.h"

namespace bipole::io {

/// Whether the file is a HEIC or AVIF photo. Their films are videos.
bool is_heif(const Path& path);
std::unique_ptr<FrameSource> open_heif(const Path& path, const ReadOptions& options);

}  // namespace bipole::io
