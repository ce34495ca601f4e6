#pragma once

#include "io/frames.h"

namespace bipole::io {

/// The folder's longest series of numbered images, or those that `options.pattern` names, in counting order.
/// Warns of the images that it leaves out and of missing numbers.
std::vector<Path> images_in(const Path& folder, const ReadOptions& options);

}  // namespace bipole::io
