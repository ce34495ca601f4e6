#pragma once

#include <atomic>
#include <deque>

#include "io/media/ffmpeg.h"

namespace bipole::io {

/// The packets that a codec has been given, until their pictures come out. Its threads work many packets
/// ahead, so damage is laid on the packet that had it, and is judged at the first picture that rests on that
/// packet.
class PacketLog {
 public:
  static constexpr const char *kDamaged = "is damaged", *kCutShort = "is cut short or damaged";

  /// Marks a packet that is about to be sent. `damage` is the container's finding, or null.
  void add(AVPacket& packet, AVCodecContext& codec, const char* damage);
  /// The codec has returned an error, which it does in the order of its pictures, for an unknown packet.
  void note_error() { has_error_ = true; }

  struct Verdict {
    const char* damage =
        nullptr;  ///< in the picture's packet, or in one before it that no picture has answered for
    bool is_whole_key = false;  ///< the picture itself is undamaged, and rests on no other
  };
  /// For each picture, as it comes out.
  Verdict judge(const AVFrame& picture);
  /// In a packet that no picture has answered for yet; or null.
  const char* open_damage() const;

 private:
  struct Entry {
    Entry(const AVPacket& packet, const char* found);
    std::int64_t time;
    bool is_key;
    const char* lost;
    std::atomic<bool> is_concealed = false;  ///< the codec has made up a part of the picture
    LogListener listener;
  };
  const char* damage_of(const Entry& entry) const;

  std::deque<Entry> entries_;
  std::int64_t judged_ = 0;  // the packets before `entries_`
  std::int64_t first_time_ = AV_NOPTS_VALUE;
  bool has_error_ = false, has_begun_ = false;
};

}  // namespace bipole::io
