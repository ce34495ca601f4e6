#include "run/resume.h"

#include "io/media/demuxer.h"
#include "run/table_file.h"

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

[[noreturn]] void refuse_other_frames(const io::Path& folder) {
  throw InputError(
      folder.string() +
      " was begun on other frames than the input has now; choose another folder, or add `force`");
}

}  // namespace

io::Manifest series_of(const std::vector<Output>& saved, std::int64_t first, std::int64_t end) {
  io::Manifest files{.names = {}, .first = first, .end = end};
  for (const Output& output : saved) files.names.push_back(series_name(output));
  return files;
}

void require_same_frames(Playback& playback, const io::ResultsFolder& folder) {
  const io::Json record = folder.earlier().value_or(io::Json());
  const std::int64_t frames = record.at("frames");
  playback.pass_to({.frames = frames});
  const std::string checksum = checksum_text(playback.position());
  if (playback.frames() != frames || playback.has_next_frame() ||
      record.value("frames_checksum", checksum) != checksum)
    refuse_other_frames(folder.path());
}

void resume(Playback& playback, Checkpoint& checkpoint, const io::ResultsFolder& folder,
            std::int64_t first_result, Writer::Settings& writer) {
  const std::optional<Checkpoint::Place> place = checkpoint.stored_place();
  if (!place) return;
  const Playback::Position& position = place->position;
  for (const Output& output : writer.saved) {
    if (is_table(output)) cut_table(writer.folder / series_name(output), first_result + position.results);
  }
  if (folder.bytes_in(series_of(writer.saved, first_result, first_result + position.results)) !=
      place->result_bytes)
    return;
  const std::optional<io::Path> film =
      writer.preview ? film_with(position.results, writer.folder) : std::nullopt;
  if (writer.preview && !film) return;
  if (!playback.pass_to(position)) refuse_other_frames(writer.folder);
  checkpoint.restore();
  writer.written = position.results;
  if (!film) return;
  writer.earlier_film = writer.folder / kEarlierFilm;
  std::filesystem::rename(*film, writer.earlier_film);
}

}  // namespace bipole::run
