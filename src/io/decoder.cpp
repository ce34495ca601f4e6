#include "io/decoder.h"

#include <algorithm>
#include <cmath>
#include <thread>
#include <tuple>
#include <vector>

#include "engine/limits.h"

namespace bipole::io {

Decoder::Decoder(const Path& path) : path_(path), file_size_(static_cast<std::int64_t>(require_file(path))) {
  silence_ffmpeg();
  last_ffmpeg_error().clear();
  open_container();
  open_codec();
}

void Decoder::fail(const std::string& cause, int code) const {
  std::string detail = last_ffmpeg_error().empty() && code < 0 ? av_message(code) : last_ffmpeg_error();
  if (detail.find("Picture size") != std::string::npos || detail.find("image size") != std::string::npos) {
    detail += std::string("; the limits are ") + kFrameLimits;
  }
  throw InputError(path_.string() + ": " + cause + (detail.empty() ? "" : " (" + detail + ")"));
}

void Decoder::open_container() {
  AVDictionary* options = nullptr;
  av_dict_set(&options, "protocol_whitelist", "file", 0);  // a playlist must not reach the network
  av_dict_set(&options, "pattern_type", "none", 0);        // "%d" in a name is only a name
  AVFormatContext* format = nullptr;
  const int opened = avformat_open_input(&format, ("file:" + path_.string()).c_str(), nullptr, &options);
  av_dict_free(&options);
  if (opened < 0) fail("cannot be decoded as a video or an image", opened);
  format_.reset(format);
  // FFmpeg would draw a text file as a film of a terminal.
  if (std::string_view(format->iformat->name) == "tty") fail("cannot be decoded as a video or an image");

  std::vector<AVDictionary*> limits(format->nb_streams);
  for (AVDictionary*& limit : limits)
    av_dict_set_int(&limit, "max_pixels", kMostPixels + kMostPixels / 64, 0);
  avformat_find_stream_info(format, limits.empty() ? nullptr : limits.data());
  for (AVDictionary*& limit : limits) av_dict_free(&limit);

  const auto rank = [](const AVStream* stream) {
    return std::tuple((stream->disposition & AV_DISPOSITION_ATTACHED_PIC) == 0,
                      (stream->disposition & AV_DISPOSITION_DEFAULT) != 0,
                      std::int64_t{stream->codecpar->width} * stream->codecpar->height);
  };
  for (AVStream* stream : std::span(format->streams, format->nb_streams)) {
    stream->discard = AVDISCARD_ALL;
    if (stream->codecpar->codec_type != AVMEDIA_TYPE_VIDEO) continue;
    if (stream_ == nullptr || rank(stream) > rank(stream_)) stream_ = stream;
  }
  if (stream_ == nullptr) fail("holds no video or image");
  stream_->discard = AVDISCARD_DEFAULT;
  if (stream_->codecpar->width > 0)
    check_frame_size(path_.string(), stream_->codecpar->width, stream_->codecpar->height);
}

void Decoder::open_codec() {
  const AVCodec* decoder = avcodec_find_decoder(stream_->codecpar->codec_id);
  if (decoder == nullptr)
    fail(std::string("FFmpeg has no decoder for ") + avcodec_get_name(stream_->codecpar->codec_id));
  codec_.reset(avcodec_alloc_context3(decoder));
  avcodec_parameters_to_context(codec_.get(), stream_->codecpar);
  codec_->max_pixels = kMostPixels + kMostPixels / 64;  // FFmpeg counts a row's padding
  codec_->thread_count = std::clamp(static_cast<int>(std::thread::hardware_concurrency()) / 2, 1, 4);
  // Without this a JPEG that is cut short would be filled in silently.
  if (decoder->id == AV_CODEC_ID_MJPEG) codec_->err_recognition |= AV_EF_EXPLODE;
  if (const int code = avcodec_open2(codec_.get(), decoder, nullptr); code < 0)
    fail("cannot be decoded", code);
}

/// Demuxers report a cut file as an ordinary end; these are the traces that it leaves.
bool Decoder::ended_early() const {
  for (const char* sign : {"prematurely", "partial file", "Truncat"}) {
    if (last_ffmpeg_error().find(sign) != std::string::npos) return true;
  }
  if (std::string_view(format_->iformat->name) == "yuv4mpegpipe") return last_packet_end_ < file_size_;
  const AVIndexEntry* last = avformat_index_get_entry(stream_, avformat_index_get_entries_count(stream_) - 1);
  return last != nullptr && last->pos + last->size > file_size_;
}

void Decoder::feed() {
  av_packet_unref(packet_.get());
  const int read = av_read_frame(format_.get(), packet_.get());
  if (read >= 0 && packet_->stream_index != stream_->index) return;
  if (read >= 0 && (packet_->flags & AV_PKT_FLAG_CORRUPT) == 0) {
    last_packet_end_ = packet_->pos + packet_->size;
    const int sent = avcodec_send_packet(codec_.get(), packet_.get());
    // A recording may start between key frames, so errors before the first picture are passed over.
    if (sent >= 0 || delivered_ == 0) return;
    damage_ = "is damaged";
  } else if (read != AVERROR_EOF || ended_early()) {
    damage_ = "is cut short or damaged";
  }
  avcodec_send_packet(codec_.get(), nullptr);
}

const AVFrame* Decoder::next() {
  int code = 0;
  while ((code = avcodec_receive_frame(codec_.get(), frame_.get())) == AVERROR(EAGAIN)) feed();
  if (code == AVERROR_EOF && damage_.empty() && delivered_ > 0) return nullptr;
  const std::string where = " at frame " + std::to_string(delivered_);
  if (code < 0 && delivered_ == 0) fail("cannot be decoded: it holds no whole picture");
  if (code < 0) fail((damage_.empty() ? "is damaged" : damage_) + where);
  if (frame_->decode_error_flags != 0 || (frame_->flags & AV_FRAME_FLAG_CORRUPT) != 0)
    fail("is damaged" + where);
  // After damage the decoder gives up the frames that it held back, and some before them may be missing.
  const std::int64_t time = frame_->best_effort_timestamp;
  if (!damage_.empty() && next_time_ != AV_NOPTS_VALUE && time > next_time_) fail(damage_ + where);
  if (time != AV_NOPTS_VALUE && rate() > 0)
    next_time_ = time + std::llround(1.5 / (rate() * av_q2d(stream_->time_base)));
  check_frame_size(path_.string(), frame_->width, frame_->height);
  ++delivered_;
  return frame_.get();
}

double Decoder::rate() const {
  const AVRational rate = stream_->avg_frame_rate.num > 0 ? stream_->avg_frame_rate : stream_->r_frame_rate;
  return rate.den > 0 ? av_q2d(rate) : 0;
}

std::int64_t Decoder::expected_frames() const {
  if (stream_->nb_frames > 0) return stream_->nb_frames;
  return format_->duration > 0 ? std::llround(static_cast<double>(format_->duration) / AV_TIME_BASE * rate())
                               : 0;
}

}  // namespace bipole::io
