#pragma once

#include "io/media/frames.h"

namespace bipole::io {

/// Applies `options.bits`. Without it, frames that use only a sliver of their range are refused if they have
/// sixteen bits, of which a camera may use fewer, and otherwise get a warning.
std::unique_ptr<FrameSource> exposed(std::unique_ptr<FrameSource> source, std::string name,
                                     const ReadOptions& options);

}  // namespace bipole::io
