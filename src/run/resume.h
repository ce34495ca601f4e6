#pragma once

#include "run/checkpoint.h"
#include "run/writer.h"

namespace bipole::run {

/// Holds a killed run's film while the resumed run copies from it.
inline constexpr const char* kEarlierFilm = ".earlier-preview.mp4";

/// Brings the model and the clip to the checkpoint, if there is one and the results before it are all there,
/// and tells the writer of them. Throws InputError if the input is no longer what it was.
void resume(Playback& playback, Checkpoint& checkpoint, std::int64_t first_result, Writer::Settings& writer);

}  // namespace bipole::run
