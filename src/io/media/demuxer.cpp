#include "io/media/demuxer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cinttypes>
#include <tuple>

#include "bipole/error.h"
#include "io/media/container_checks.h"

namespace bipole::io {
namespace {

bool has(const AVStream& stream, int disposition) { return (stream.disposition & disposition) != 0; }
bool is_corrupt(const AVPacket& packet) { return (packet.flags & AV_PKT_FLAG_CORRUPT) != 0; }

/// From FFmpeg 7 on, a photo that is stored in tiles shows up as one track for each tile.
bool has_tiles([[maybe_unused]] const AVFormatContext& format) {
#if LIBAVFORMAT_VERSION_MAJOR >= 61
  for (const AVStreamGroup* group : std::span(format.stream_groups, format.nb_stream_groups)) {
    if (group->type == AV_STREAM_GROUP_PARAMS_TILE_GRID) return true;
  }
#endif
  return false;
}

}  // namespace

Demuxer::Demuxer(const Path& path, const ReadOptions& options)
    : path_(path),
      options_(options),
      size_(static_cast<std::int64_t>(require_file(path))),
      listener_([this](int level, const std::string&) {
        if (level <= AV_LOG_ERROR && format_->pb != nullptr) complaints_.insert(avio_tell(format_->pb));
      }) {
  silence_ffmpeg();
  last_ffmpeg_error().clear();
  open_container();
  choose_track();
  const AVCodecParameters& codec = *stream_->codecpar;
  if (codec.width > 0) check_claimed_size(path_.string(), codec.width, codec.height, options_);
}

void Demuxer::fail(const std::string& cause, int code) const {
  const std::string detail = last_ffmpeg_error().empty() && code < 0 ? av_message(code) : last_ffmpeg_error();
  std::int64_t width = 0, height = 0;
  if (std::sscanf(detail.c_str(), "Picture size %" SCNd64 "x%" SCNd64, &width, &height) == 2 && width > 0)
    check_claimed_size(path_.string(), width, height, options_);
  throw InputError(path_.string() + ": " + cause + (detail.empty() ? "" : " (" + detail + ")"));
}

/// A motion photo is a JPEG with a film behind it. They count as tracks 0 and 1.
std::string Demuxer::locate() {
  std::string url = "file:" + path_.string();
  const std::optional<std::int64_t> film = appended_film(path_);
  if (film && !options_.track)
    options_.warn(path_.string() + " is a motion photo; reading its still, and `track=1` reads its film");
  if (!film || options_.track != 1) return url;
  in_photo_ = true;
  options_.track.reset();
  return fmt::format("subfile,,start,{},end,0,,:{}", *film, url);
}

void Demuxer::open_container() {
  const std::string url = locate();
  AVDictionary* options = nullptr;
  // A playlist must not reach the network.
  av_dict_set(&options, "protocol_whitelist", in_photo_ ? "file,subfile" : "file", 0);
  av_dict_set(&options, "pattern_type", "none", 0);  // "%d" in a name is only a name
  AVFormatContext* format = nullptr;
  const int opened =
      avformat_open_input(&format, url.c_str(), in_photo_ ? av_find_input_format("mov") : nullptr, &options);
  av_dict_free(&options);
  if (opened < 0) fail("cannot be decoded as a video or an image", opened);
  format_.reset(format);
  // FFmpeg would draw a text file as a film of a terminal.
  if (is("tty")) fail("cannot be decoded as a video or an image");
  if (has_tiles(*format)) fail("is stored in tiles, which cannot be joined here; convert it to PNG or JPEG");
  if (is("mov,") && !in_photo_ && holds_several_movies(path_))
    options_.warn(path_.string() +
                  " has further MP4 files behind it; as in a player, only the first is read");
  // MPEG streams may start anywhere, and mark their losses on the packets instead.
  if (!is("mpeg")) format->opaque = &listener_;

  std::vector<AVDictionary*> limits(format->nb_streams);
  for (AVDictionary*& limit : limits) av_dict_set_int(&limit, "max_pixels", padded_pixel_limit(options_), 0);
  avformat_find_stream_info(format, limits.empty() ? nullptr : limits.data());
  for (AVDictionary*& limit : limits) av_dict_free(&limit);
}

/// Not every container counts its frames, so the first packets may have to tell.
bool Demuxer::moves(const AVStream& track) {
  constexpr std::size_t kMostPackets = 256;
  constexpr std::int64_t kMostBytes = 64 << 20;
  if (has(track, AV_DISPOSITION_ATTACHED_PIC)) return false;
  if (track.nb_frames > 0) return track.nb_frames > 1;
  const auto own = [&](const Av<AVPacket>& packet) { return packet->stream_index == track.index; };
  while (std::ranges::count_if(ahead_, own) < 2) {
    if (ahead_.size() > kMostPackets || end_position_ > kMostBytes || !read_ahead()) return false;
  }
  return true;
}

void Demuxer::choose_track() {
  std::vector<AVStream*> tracks;
  for (AVStream* stream : std::span(format_->streams, format_->nb_streams)) {
    if (stream->codecpar->codec_type == AVMEDIA_TYPE_VIDEO) tracks.push_back(stream);
  }
  if (tracks.empty()) fail("holds no video or image");
  stream_ = tracks[0];
  if (tracks.size() == 1 && options_.track.value_or(0) == 0) return;

  std::vector<std::string> listed;
  std::vector<std::tuple<bool, bool, bool, std::int64_t>> merits;
  for (const AVStream* track : tracks) {
    const AVCodecParameters& codec = *track->codecpar;
    const bool is_film = moves(*track);
    listed.push_back(
        fmt::format("{}: {}x{} {}", listed.size(), codec.width, codec.height, is_film ? "film" : "still"));
    merits.emplace_back(is_film, !has(*track, AV_DISPOSITION_ATTACHED_PIC),
                        has(*track, AV_DISPOSITION_DEFAULT), std::int64_t{codec.width} * codec.height);
  }
  const std::ptrdiff_t chosen = options_.track.value_or(std::ranges::max_element(merits) - merits.begin());
  if (chosen < 0 || chosen >= std::ssize(tracks)) {
    throw InputError(fmt::format("{}: there is no `track={}`; the video tracks are {}", path_.string(),
                                 chosen, fmt::join(listed, ", ")));
  }
  stream_ = tracks[chosen];
  const auto is_cover = [](const AVStream* track) { return has(*track, AV_DISPOSITION_ATTACHED_PIC); };
  if (options_.track || in_photo_ || std::ssize(tracks) - std::ranges::count_if(tracks, is_cover) < 2) return;
  options_.warn(fmt::format("{} has several video tracks ({}); reading track {}, and `track=N` picks another",
                            path_.string(), fmt::join(listed, ", "), chosen));
}

bool Demuxer::read_ahead() {
  if (end_code_ < 0) return false;
  Av<AVPacket> packet(av_packet_alloc());
  end_code_ = av_read_frame(format_.get(), packet.get());
  if (end_code_ < 0) return false;
  end_position_ = std::max(end_position_, packet->pos + packet->size);
  if (const std::int64_t time = std::max(packet->pts, packet->dts); time != AV_NOPTS_VALUE) {
    const double unit = av_q2d(format_->streams[packet->stream_index]->time_base);
    end_time_ =
        std::max(end_time_, (static_cast<double>(time) + static_cast<double>(packet->duration)) * unit);
  }
  last_was_partial_ = is_corrupt(*packet);
  if (stream_ == nullptr || packets_ == 0 || packet->stream_index == stream_->index)
    ahead_.push_back(std::move(packet));
  return true;
}

/// Where two transport streams were joined, their counters break as they do at a loss. But then a key frame
/// follows at once, and its time is the next one or has nothing to do with those before.
bool Demuxer::is_join(const AVPacket& flagged) {
  constexpr std::size_t kParserDelay = 2;
  constexpr double kLongestLoss = 10;  // seconds
  while (ahead_.size() < kParserDelay && read_ahead()) continue;
  std::vector<const AVPacket*> packets{&flagged};
  for (const Av<AVPacket>& packet : ahead_) {
    if (packet->stream_index == stream_->index && packets.size() <= kParserDelay)
      packets.push_back(packet.get());
  }
  std::int64_t before = last_dts_;
  bool restarts = false;
  for (const AVPacket* packet : packets) {
    const double step =
        (static_cast<double>(packet->dts) - static_cast<double>(before)) * av_q2d(stream_->time_base);
    if (step * rate() > 1.5 && step < kLongestLoss) return false;
    restarts = restarts || (packet->flags & AV_PKT_FLAG_KEY) != 0;
    before = packet->dts;
  }
  return restarts;
}

Demuxer::Packet Demuxer::next() {
  while (ahead_.empty() || ahead_.front()->stream_index != stream_->index) {
    if (!ahead_.empty()) {
      ahead_.pop_front();
    } else if (!read_ahead()) {
      return {.data = nullptr, .damage = ended_early()};
    }
  }
  Packet packet{.data = std::move(ahead_.front())};
  ahead_.pop_front();
  const auto passed = complaints_.upper_bound(packet.data->pos);
  packet.damage = passed != complaints_.begin();
  complaints_.erase(complaints_.begin(), passed);
  if (is_corrupt(*packet.data) && !(is("mpegts") && is_join(*packet.data))) packet.damage = true;
  last_dts_ = packet.data->dts;
  ++packets_;
  return packet;
}

bool Demuxer::ended_early() const {
  if (end_code_ != AVERROR_EOF || last_was_partial_ || !complaints_.empty()) return true;
  if (is_image()) return false;
  if (!in_photo_ && is_cut_short(path_, format_->iformat->name)) return true;
  if (is("yuv4mpegpipe")) return end_position_ < size_;

  std::int64_t indexed = 0;
  for (int i = 0; i < avformat_index_get_entries_count(stream_); ++i) {
    const AVIndexEntry& entry = *avformat_index_get_entry(stream_, i);
    if (entry.pos + entry.size > size_) return true;
    indexed += entry.size > 0 ? 1 : 0;
  }
  // An AVI's count of frames is often wrong, so it is believed only beside other evidence.
  if (is("avi")) return packets_ < indexed || (packets_ < stream_->nb_frames && ends_in_zeros(path_));
  // These know their own end, and may hold their last frame for long.
  if (is("mov,") || is("matroska") || is("gif") || is("apng")) return false;
  if (is("mpeg") || format_->duration_estimation_method != AVFMT_DURATION_FROM_STREAM)
    return ends_in_zeros(path_);
  constexpr double kSlackSeconds = 0.25, kSlackFrames = 2;
  const double missing = static_cast<double>(format_->duration) / AV_TIME_BASE - end_time_;
  return missing > kSlackSeconds && missing * rate() > kSlackFrames;
}

bool Demuxer::is_image() const {
  return is("image2") || (std::string_view(format_->iformat->name).ends_with("_pipe") && !is("yuv4mpeg"));
}

double Demuxer::rate() const {
  const AVRational rate = stream_->avg_frame_rate.num > 0 ? stream_->avg_frame_rate : stream_->r_frame_rate;
  return rate.den > 0 ? av_q2d(rate) : 0;
}

std::int64_t Demuxer::expected_frames() const {
  if (stream_->nb_frames > 0) return stream_->nb_frames;
  return format_->duration > 0 ? std::llround(static_cast<double>(format_->duration) / AV_TIME_BASE * rate())
                               : 0;
}

}  // namespace bipole::io
