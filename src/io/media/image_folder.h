#pragma once

#include "io/media/frames.h"

namespace bipole::io {

/// The folder's longest series of numbered images, or those that `options.pattern` names, in counting order.
/// Warns of the images that it leaves out and of missing numbers.
std::vector<Path> images_in(const Path& folder, const ReadOptions& options);

bool is_image_name(const Path& path);
bool is_video_name(const Path& path);
/// In its stem.
std::vector<double> numbers_in(const Path& path);

/// All that match the pattern, if there is one, in counting order.
struct FolderContents {
  std::vector<Path> videos, images;
};
FolderContents contents_of(const Path& folder, const std::string& pattern);

}  // namespace bipole::io
