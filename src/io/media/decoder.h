#pragma once

#include "io/media/demuxer.h"
#include "io/media/packet_log.h"

namespace bipole::io {

/// The pictures of a local file's video track, as they are coded.
class Decoder {
 public:
  explicit Decoder(const Path& path, const ReadOptions& options = {});

  /// Null at the end. The frame is valid until the next call. Damage throws InputError.
  const AVFrame* next();
  /// The same for a frame that will not be used: damage does not stop it.
  const AVFrame* skip();

  const Demuxer& demuxer() const { return demuxer_; }

 private:
  void open_codec();
  const AVFrame* receive(bool skipping);
  void feed();
  bool follows_a_gap();
  [[noreturn]] void fail_in_damage();

  Path path_;
  ReadOptions options_;
  Demuxer demuxer_;
  PacketLog packets_;
  Av<AVCodecContext> codec_;
  Av<AVFrame> frame_{av_frame_alloc()};
  std::int64_t delivered_ = 0;
  std::int64_t next_time_ = AV_NOPTS_VALUE;
  bool is_draining_ = false, ends_early_ = false, was_skipping_ = false;
  bool is_spoilt_ = false;  // damage that was skipped spoils the frames up to the next key frame
};

}  // namespace bipole::io
