#pragma once

#include "io/frames.h"

namespace bipole::io {

/// Applies `options.bits`. Without it, warns of frames that use only a sliver of their range, since the
/// models are tuned to the whole.
std::unique_ptr<FrameSource> exposed(std::unique_ptr<FrameSource> source, std::string name,
                                     const ReadOptions& options);

}  // namespace bipole::io
