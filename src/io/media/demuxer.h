#pragma once

#include <deque>
#include <set>

#include "io/media/ffmpeg.h"
#include "io/media/frames.h"

namespace bipole::io {

/// The packets of one video track of a local file, and where some are missing.
class Demuxer {
 public:
  Demuxer(const Path& path, const ReadOptions& options);

  struct Packet {
    Av<AVPacket> data;    ///< null at the end
    bool damage = false;  ///< in this packet, or between it and the one before
  };
  Packet next();

  const AVStream& stream() const { return *stream_; }
  /// Whether the file is an image, which has no clock and is shown with square pixels.
  bool is_image() const;
  std::int64_t expected_frames() const;
  double rate() const;

  /// Adds the file's name, and FFmpeg's reason if it gave one.
  [[noreturn]] void fail(const std::string& cause, int code = 0) const;

 private:
  void open_container();
  std::string locate();
  void choose_track();
  bool moves(const AVStream& track);
  bool read_ahead();
  bool is_join(const AVPacket& flagged);
  bool ended_early() const;
  bool is(std::string_view format) const {
    return std::string_view(format_->iformat->name).starts_with(format);
  }

  Path path_;
  ReadOptions options_;
  std::int64_t size_;
  bool in_photo_ = false;
  std::set<std::int64_t> complaints_;  // places in the file at which FFmpeg met an error
  LogListener listener_;
  Av<AVFormatContext> format_;
  AVStream* stream_ = nullptr;
  std::deque<Av<AVPacket>> ahead_;
  int end_code_ = 0;
  // Of the packets of all tracks.
  std::int64_t end_position_ = 0;
  double end_time_ = 0;
  bool last_was_partial_ = false;
  // Of the chosen track.
  std::int64_t packets_ = 0, last_dts_ = AV_NOPTS_VALUE;
};

/// FFmpeg's limit on a picture, which counts the padding of its rows.
inline std::int64_t padded_pixel_limit(const ReadOptions& options) {
  const std::int64_t pixels = most_pixels(options);
  return pixels + pixels / 16;
}

}  // namespace bipole::io
