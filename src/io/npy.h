#pragma once

#include "io/media/array_frames.h"

namespace bipole::io {

bool is_npy(const Path& path);
/// The result points into `file`.
RawArray parse_npy(std::string_view file, const std::string& name);
/// The file stays mapped while a copy of the result lives.
RawArray map_npy(const Path& path);
/// Read frame by frame.
std::unique_ptr<FrameSource> open_npy(const Path& path, const ReadOptions& options);
void write_npy(const Path& path, const Array& array);

/// A plain file of up to `largest` bytes.
Array read_npy(const Path& path, std::uintmax_t largest);

}  // namespace bipole::io
