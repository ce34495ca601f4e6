#pragma once

#include "io/media/frames.h"

namespace bipole::io {

/// A video or a single image, in any format that FFmpeg decodes.
std::unique_ptr<FrameSource> open_video(const Path& path, const ReadOptions& options);

}  // namespace bipole::io
