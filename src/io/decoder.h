#pragma once

#include <atomic>

#include "io/demuxer.h"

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
  void feed(bool skipping);
  void note_damage(const char* kind, bool skipping);
  [[noreturn]] void fail_in_damage();

  Path path_;
  ReadOptions options_;
  Demuxer demuxer_;
  std::atomic<bool> concealed_ = false;  // the codec has made up a part of a picture
  LogListener listener_;
  Av<AVCodecContext> codec_;
  Av<AVFrame> frame_{av_frame_alloc()};
  std::int64_t delivered_ = 0;
  std::int64_t next_time_ = AV_NOPTS_VALUE;
  bool draining_ = false;
  std::string damage_;  // reported once the frames before it have been delivered
  // Damage that was skipped spoils the frames up to the next key frame.
  bool spoilt_ = false;
  std::optional<std::int64_t> healing_time_;
};

}  // namespace bipole::io
