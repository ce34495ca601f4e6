#pragma once

#include "io/records/results_folder.h"
#include "run/checkpoint.h"
#include "run/writer.h"

namespace bipole::run {

/// Holds a killed run's film while the resumed run copies from it.
inline constexpr const char* kEarlierFilm = ".earlier-preview.mp4";

/// The saved results with these numbers.
io::Manifest series_of(const std::vector<Output>& saved, std::int64_t first, std::int64_t end);

/// Passes all the frames, and throws InputError unless they are those of the finished run in the folder.
void require_same_frames(Playback& playback, const io::ResultsFolder& folder);

/// Brings the model and the clip to the checkpoint, if there is one and the results before it are all whole,
/// and tells the writer of them. Throws InputError if the input is no longer what it was.
void resume(Playback& playback, Checkpoint& checkpoint, const io::ResultsFolder& folder,
            std::int64_t first_result, Writer::Settings& writer);

}  // namespace bipole::run
