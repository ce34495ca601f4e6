#pragma once

#include "io/ffmpeg.h"
#include "io/files.h"

namespace bipole::io {

/// The pictures of a local file's main video track, as they are coded.
class Decoder {
 public:
  explicit Decoder(const Path& path);

  /// Null at the end. The frame is valid until the next call. Damage throws InputError.
  const AVFrame* next();

  const AVStream& stream() const { return *stream_; }
  std::int64_t expected_frames() const;
  double rate() const;

 private:
  [[noreturn]] void fail(const std::string& cause, int code = 0) const;
  void open_container();
  void open_codec();
  void feed();
  bool ended_early() const;

  Path path_;
  std::int64_t file_size_;
  Av<AVFormatContext> format_;
  AVStream* stream_ = nullptr;
  Av<AVCodecContext> codec_;
  Av<AVPacket> packet_{av_packet_alloc()};
  Av<AVFrame> frame_{av_frame_alloc()};
  std::int64_t delivered_ = 0;
  std::int64_t last_packet_end_ = 0;
  std::int64_t next_time_ = AV_NOPTS_VALUE;
  std::string damage_;  // reported once the frames before it have been delivered
};

}  // namespace bipole::io
