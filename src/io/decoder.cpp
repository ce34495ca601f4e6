#include "io/decoder.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "bipole/error.h"
#include "engine/threads.h"

namespace bipole::io {
namespace {

/// Codecs complain of much that is harmless, and do not flag every picture that they have patched up.
bool reports_damage(const std::string& message) {
  constexpr std::array kSigns{"concealing", "error while decoding", "Could not find ref", "CRC mismatch",
                              "Error parsing NAL unit"};
  return std::ranges::any_of(kSigns,
                             [&](const char* sign) { return message.find(sign) != std::string::npos; });
}

/// From FFmpeg 7.1 on, a container's crop is left to the caller.
void crop_as_shown([[maybe_unused]] const AVStream& stream, [[maybe_unused]] AVFrame& frame) {
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(61, 10, 100)
  const AVPacketSideData* side = av_packet_side_data_get(
      stream.codecpar->coded_side_data, stream.codecpar->nb_coded_side_data, AV_PKT_DATA_FRAME_CROPPING);
  std::array<std::uint32_t, 4> margins{};
  if (side == nullptr || side->size < sizeof margins) return;
  std::memcpy(margins.data(), side->data, sizeof margins);
  frame.crop_top = margins[0];
  frame.crop_bottom = margins[1];
  frame.crop_left = margins[2];
  frame.crop_right = margins[3];
  // Like a player, this ignores a crop that leaves nothing.
  av_frame_apply_cropping(&frame, AV_FRAME_CROP_UNALIGNED);
#endif
}

}  // namespace

Decoder::Decoder(const Path& path, const ReadOptions& options)
    : path_(path),
      options_(options),
      demuxer_(path, options),
      listener_([this](int, const std::string& message) {
        if (reports_damage(message)) concealed_ = true;
      }) {
  open_codec();
}

void Decoder::open_codec() {
  const AVCodecParameters& parameters = *demuxer_.stream().codecpar;
  const AVCodec* decoder = avcodec_find_decoder(parameters.codec_id);
  if (decoder == nullptr)
    demuxer_.fail(std::string("FFmpeg has no decoder for ") + avcodec_get_name(parameters.codec_id));
  codec_.reset(avcodec_alloc_context3(decoder));
  avcodec_parameters_to_context(codec_.get(), &parameters);
  codec_->opaque = &listener_;
  codec_->max_pixels = padded_pixel_limit(options_);
  codec_->thread_count = std::clamp(default_threads() / 2, 1, 4);
  // Without this a JPEG that is cut short would be filled in silently.
  if (decoder->id == AV_CODEC_ID_MJPEG) codec_->err_recognition |= AV_EF_EXPLODE;
  if (const int code = avcodec_open2(codec_.get(), decoder, nullptr); code < 0)
    demuxer_.fail("cannot be decoded", code);
}

void Decoder::note_damage(const char* kind, bool skipping) {
  if (!skipping) {
    if (damage_.empty()) damage_ = kind;
    return;
  }
  if (!spoilt_) {
    options_.warn(
        fmt::format("{} is damaged near frame {}, which is passed over; frames lost there are not counted",
                    path_.string(), delivered_));
  }
  spoilt_ = true;
  healing_time_.reset();
}

void Decoder::feed(bool skipping) {
  const Demuxer::Packet packet = demuxer_.next();
  if (packet.damage) note_damage("is cut short or damaged", skipping && packet.data);
  if (packet.data && damage_.empty()) {
    const bool is_key = (packet.data->flags & AV_PKT_FLAG_KEY) != 0;
    if (spoilt_ && !healing_time_ && is_key) healing_time_ = packet.data->pts;
    const bool refused = avcodec_send_packet(codec_.get(), packet.data.get()) < 0;
    // A recording may start between key frames, so errors before the first picture are passed over.
    if (!concealed_.exchange(false) && !refused) return;
    if (delivered_ > 0 || is_key) note_damage("is damaged", skipping);
    if (damage_.empty()) return;
  }
  draining_ = true;
  avcodec_send_packet(codec_.get(), nullptr);
}

const AVFrame* Decoder::receive(bool skipping) {
  int code = 0;
  while ((code = avcodec_receive_frame(codec_.get(), frame_.get())) < 0 && !draining_) {
    if (code != AVERROR(EAGAIN)) note_damage("is damaged", skipping);
    feed(skipping);
  }
  if (concealed_.exchange(false)) note_damage("is damaged", skipping);
  if (code == AVERROR_EOF && damage_.empty() && delivered_ > 0) return nullptr;
  const std::string where = " at frame " + std::to_string(delivered_);
  if (code < 0 && delivered_ == 0) demuxer_.fail("cannot be decoded: it holds no whole picture");
  if (code < 0) demuxer_.fail((damage_.empty() ? "is damaged" : damage_) + where);
  if (healing_time_ == frame_->pts) {
    spoilt_ = false;
    healing_time_.reset();
  }
  if (frame_->decode_error_flags != 0 || (frame_->flags & AV_FRAME_FLAG_CORRUPT) != 0) {
    if (!skipping && !spoilt_) demuxer_.fail("is damaged" + where);
    note_damage("is damaged", true);
  }
  // After damage the decoder gives up the frames that it held back, and some before them may be missing.
  const std::int64_t time = frame_->best_effort_timestamp;
  if (!damage_.empty() && next_time_ != AV_NOPTS_VALUE && time > next_time_) demuxer_.fail(damage_ + where);
  if (time != AV_NOPTS_VALUE && demuxer_.rate() > 0)
    next_time_ = time + std::llround(1.5 / (demuxer_.rate() * av_q2d(demuxer_.stream().time_base)));
  ++delivered_;
  return frame_.get();
}

void Decoder::fail_in_damage() {
  const std::int64_t wanted = delivered_ - 1;
  while (spoilt_ && receive(true) != nullptr) continue;
  throw InputError(
      fmt::format("{}: frame {} rests on damaged frames before it; {}", path_.string(), wanted,
                  spoilt_ ? "no whole frame follows"
                          : fmt::format("`frames={}:` starts at the next whole one", delivered_ - 1)));
}

const AVFrame* Decoder::skip() { return receive(true); }

const AVFrame* Decoder::next() {
  if (receive(false) == nullptr) return nullptr;
  if (spoilt_) fail_in_damage();
  crop_as_shown(demuxer_.stream(), *frame_);
  if (frame_->width != demuxer_.stream().codecpar->width ||
      frame_->height != demuxer_.stream().codecpar->height)
    check_claimed_size(path_.string(), frame_->width, frame_->height, options_);
  return frame_.get();
}

}  // namespace bipole::io
