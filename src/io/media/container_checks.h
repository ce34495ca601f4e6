// What a container's own bytes say about it. FFmpeg reports most cut files as an ordinary end.
#pragma once

#include <optional>

#include "io/files.h"

namespace bipole::io {

/// Whether the file stops before the end that its structure promises. `format` is FFmpeg's name for it.
bool is_cut_short(const Path& path, std::string_view format);

/// Whether the file ends in a block of zeros, as a broken download does.
bool ends_in_zeros(const Path& path);

/// Whether further MP4 files were appended to this one.
bool holds_several_movies(const Path& path);

/// Where the film of a phone's motion photo starts, if this file is one.
std::optional<std::int64_t> appended_film(const Path& path);

}  // namespace bipole::io
