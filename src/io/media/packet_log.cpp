#include "io/media/packet_log.h"

#include <algorithm>
#include <bit>

namespace bipole::io {
namespace {

/// Codecs complain of much that is harmless, and do not flag every picture that they have patched up.
bool reports_damage(const std::string& message) {
  constexpr std::array kSigns{"concealing", "error while decoding", "Could not find ref", "CRC mismatch",
                              "Error parsing NAL unit"};
  return std::ranges::any_of(kSigns,
                             [&](const char* sign) { return message.find(sign) != std::string::npos; });
}

// FFmpeg hands a number on from a packet to its picture, in a new way from version 6 on.
#ifdef AV_CODEC_FLAG_COPY_OPAQUE
void give_number(std::int64_t number, AVPacket& packet, AVCodecContext& codec) {
  codec.flags |= AV_CODEC_FLAG_COPY_OPAQUE;
  packet.opaque = std::bit_cast<void*>(number);
}
std::int64_t number_of(const AVFrame& picture) { return std::bit_cast<std::int64_t>(picture.opaque); }
#else
void give_number(std::int64_t number, AVPacket& /*packet*/, AVCodecContext& codec) {
  codec.reordered_opaque = number;
}
std::int64_t number_of(const AVFrame& picture) { return picture.reordered_opaque; }
#endif

}  // namespace

PacketLog::Entry::Entry(const AVPacket& packet, const char* found)
    : time(packet.pts),
      is_key((packet.flags & AV_PKT_FLAG_KEY) != 0),
      lost(found),
      listener([this](int, const std::string& message) {
        if (reports_damage(message)) is_concealed = true;
      }) {}

void PacketLog::add(AVPacket& packet, AVCodecContext& codec, const char* damage) {
  // The thread that takes the packet takes this value with it.
  codec.opaque = &entries_.emplace_back(packet, damage).listener;
  give_number(judged_ + std::ssize(entries_), packet, codec);
}

/// A recording may start between key frames, and lack what its first packets refer to.
const char* PacketLog::damage_of(const Entry& entry) const {
  if (entry.lost != nullptr) return entry.lost;
  const bool is_before_start = !has_begun_ || (entry.time != AV_NOPTS_VALUE && entry.time < first_time_);
  return entry.is_concealed && (entry.is_key || !is_before_start) ? kDamaged : nullptr;
}

PacketLog::Verdict PacketLog::judge(const AVFrame& picture) {
  const std::int64_t given = number_of(picture), last = judged_ + std::ssize(entries_);
  const std::int64_t own = given > 0 ? std::min(given, last) : last;
  const bool is_flagged = picture.decode_error_flags != 0 || (picture.flags & AV_FRAME_FLAG_CORRUPT) != 0;
  Verdict verdict;
  for (; judged_ < own; entries_.pop_front()) {
    const Entry& entry = entries_.front();
    const bool is_own = ++judged_ == own;
    if (verdict.damage == nullptr) verdict.damage = damage_of(entry);
    const bool was_refused = has_error_ && (has_begun_ || (entry.is_key && !is_own));
    if (verdict.damage == nullptr && was_refused) verdict.damage = kDamaged;
    if (!is_own) continue;
    verdict.is_whole_key = entry.is_key && !entry.is_concealed && !is_flagged;
    if (verdict.damage == nullptr && entry.is_concealed) verdict.damage = kDamaged;
    if (!has_begun_) first_time_ = entry.time;
    has_begun_ = true;
    has_error_ = false;
  }
  if (verdict.damage == nullptr && is_flagged) verdict.damage = kDamaged;
  return verdict;
}

const char* PacketLog::open_damage() const {
  for (const Entry& entry : entries_) {
    if (const char* damage = damage_of(entry)) return damage;
  }
  return has_error_ ? kDamaged : nullptr;
}

}  // namespace bipole::io
