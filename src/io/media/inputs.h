// Several inputs as one clip, whose frames hold all their planes.
#pragma once

#include <map>

#include "io/media/array_frames.h"
#include "io/media/named_input.h"

namespace bipole::io {

/// Files, or else an array that outlives the frames.
struct InputSource {
  std::vector<Path> paths{};
  std::optional<RawArray> array{};
};

/// By the names of the inputs. One with no name is for `input`, or for a model's only input.
using InputSources = std::map<std::string, InputSource>;

/// An input with one frame is shown throughout. Throws InputError if one is missing, unknown, or of another
/// size or length than the others.
std::unique_ptr<FrameSource> open_inputs(const std::vector<NamedInput>& inputs, InputSources sources,
                                         const ReadOptions& options);

}  // namespace bipole::io
