#include "io/media/decoder.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "bipole/error.h"

namespace bipole::io {
namespace {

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
    : path_(path), options_(options), demuxer_(path, options) {
  open_codec();
}

void Decoder::open_codec() {
  const AVCodecParameters& parameters = *demuxer_.stream().codecpar;
  const AVCodec* decoder = avcodec_find_decoder(parameters.codec_id);
  if (decoder == nullptr)
    demuxer_.fail(std::string("FFmpeg has no decoder for ") + avcodec_get_name(parameters.codec_id));
  codec_.reset(avcodec_alloc_context3(decoder));
  avcodec_parameters_to_context(codec_.get(), &parameters);
  codec_->max_pixels = padded_pixel_limit(options_);
  codec_->thread_count = demuxer_.is_image()
                             ? 1
                             : decoding_threads(std::int64_t{parameters.width} * parameters.height, options_);
  // Without this a JPEG that is cut short would be filled in silently.
  if (decoder->id == AV_CODEC_ID_MJPEG) codec_->err_recognition |= AV_EF_EXPLODE;
  if (const int code = avcodec_open2(codec_.get(), decoder, nullptr); code < 0)
    demuxer_.fail("cannot be decoded", code);
}

void Decoder::feed() {
  const Demuxer::Packet packet = demuxer_.next();
  if (packet.data) {
    packets_.add(*packet.data, *codec_, packet.damage ? PacketLog::kCutShort : nullptr);
  } else {
    is_draining_ = true;
    ends_early_ = packet.damage;
  }
  if (avcodec_send_packet(codec_.get(), packet.data.get()) < 0) packets_.note_error();
}

bool Decoder::follows_a_gap() {
  const std::int64_t time = frame_->best_effort_timestamp;
  const bool is_late = next_time_ != AV_NOPTS_VALUE && time > next_time_;
  if (time != AV_NOPTS_VALUE && demuxer_.rate() > 0)
    next_time_ = time + std::llround(1.5 / (demuxer_.rate() * av_q2d(demuxer_.stream().time_base)));
  return is_late;
}

const AVFrame* Decoder::receive(bool skipping) {
  constexpr int kMostErrors = 64;  // in a row, after which a codec is stuck
  int code = 0;
  for (int errors = 0; (code = avcodec_receive_frame(codec_.get(), frame_.get())) < 0;) {
    const bool wants_more = code == AVERROR(EAGAIN);
    if (code == AVERROR_EOF || (wants_more && is_draining_)) break;
    errors = wants_more ? 0 : errors + 1;
    if (errors > kMostErrors) demuxer_.fail("cannot be decoded", code);
    if (wants_more) {
      feed();
    } else {
      packets_.note_error();
    }
  }
  const std::string where = " at frame " + std::to_string(delivered_);
  const char* open = ends_early_ ? PacketLog::kCutShort : packets_.open_damage();
  if (code < 0 && delivered_ == 0) demuxer_.fail("cannot be decoded: it holds no whole picture");
  if (code < 0 && open != nullptr && (ends_early_ || !skipping)) demuxer_.fail(open + where);
  if (code < 0) return nullptr;

  const auto [own_damage, is_whole_key] = packets_.judge(*frame_);
  // Pictures are shown in another order than they are coded in, so a later packet may have held a missing
  // one.
  const char* damage = follows_a_gap() && own_damage == nullptr ? open : own_damage;
  const bool is_passed_over = skipping || (was_skipping_ && (is_spoilt_ || is_whole_key));
  if (damage != nullptr && !is_passed_over) demuxer_.fail(damage + where);
  if (damage != nullptr && !is_spoilt_) {
    options_.warn(
        fmt::format("{} is damaged near frame {}, which is passed over; frames lost there are not counted",
                    path_.string(), delivered_));
  }
  is_spoilt_ = (is_spoilt_ || damage != nullptr) && !is_whole_key;
  was_skipping_ = skipping;
  ++delivered_;
  return frame_.get();
}

void Decoder::fail_in_damage() {
  const std::int64_t wanted = delivered_ - 1;
  while (is_spoilt_ && receive(true) != nullptr) continue;
  throw InputError(
      fmt::format("{}: frame {} rests on damaged frames before it; {}", path_.string(), wanted,
                  is_spoilt_ ? "no whole frame follows"
                             : fmt::format("`frames={}:` starts at the next whole one", delivered_ - 1)));
}

const AVFrame* Decoder::skip() { return receive(true); }

const AVFrame* Decoder::next() {
  if (receive(false) == nullptr) return nullptr;
  if (is_spoilt_) fail_in_damage();
  crop_as_shown(demuxer_.stream(), *frame_);
  if (frame_->width != demuxer_.stream().codecpar->width ||
      frame_->height != demuxer_.stream().codecpar->height)
    check_claimed_size(path_.string(), frame_->width, frame_->height, options_);
  return frame_.get();
}

}  // namespace bipole::io
