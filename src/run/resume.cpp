#include "run/resume.h"

#include "io/demuxer.h"
#include "io/results_folder.h"

namespace bipole::run {
namespace {

bool has_frames(const io::Path& film, std::int64_t count) {
  try {
    io::Demuxer packets(film, {});
    for (; count > 0; --count) {
      const io::Demuxer::Packet packet = packets.next();
      if (!packet.data || packet.damage) return false;
    }
    return true;
  } catch (const InputError&) {
    return false;
  }
}

/// A kill leaves the film under its temporary name, and Ctrl-C under its own.
std::optional<io::Path> film_with(std::int64_t count, const io::Path& folder) {
  const io::Path film = folder / "preview.mp4";
  for (const io::Path& candidate : {io::temporary_name(film), folder / kEarlierFilm, film}) {
    if (has_frames(candidate, count)) return candidate;
  }
  return std::nullopt;
}

bool has_results(const Writer::Settings& writer, std::int64_t first, std::int64_t count) {
  for (const Output& output : writer.saved) {
    for (std::int64_t number = first; number < first + count; ++number) {
      if (!exists(writer.folder / io::numbered(series_name(output), number))) return false;
    }
  }
  return true;
}

}  // namespace

void resume(Playback& playback, Checkpoint& checkpoint, std::int64_t first_result, Writer::Settings& writer) {
  const std::optional<Playback::Position> position = checkpoint.stored_position();
  if (!position || !has_results(writer, first_result, position->results)) return;
  const std::optional<io::Path> film =
      writer.preview ? film_with(position->results, writer.folder) : std::nullopt;
  if (writer.preview && !film) return;
  if (!playback.pass_to(*position)) {
    throw InputError(
        writer.folder.string() +
        " was begun on other frames than the input has now; choose another folder, or add `force`");
  }
  checkpoint.restore();
  writer.written = position->results;
  if (!film) return;
  writer.earlier_film = writer.folder / kEarlierFilm;
  std::filesystem::rename(*film, writer.earlier_film);
}

}  // namespace bipole::run
