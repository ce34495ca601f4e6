#pragma once

#include "io/frames.h"

namespace bipole::io {

bool is_npy(const Path& path);
/// H×W or T×H×W, or either with a last axis of colours; read frame by frame.
std::unique_ptr<FrameSource> open_npy(const Path& path);
void write_npy(const Path& path, const Array& array);

}  // namespace bipole::io
