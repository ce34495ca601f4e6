#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <utility>

#include "bipole/error.h"
#include "io/media/demuxer.h"
#include "io/media/encoders.h"
#include "io/media/ffmpeg.h"
#include "runtime/threads.h"

namespace bipole::io {
namespace {

/// The muxer takes H.264 as the encoder gives it, with a start code where a file has each unit's length.
void restore_start_codes(AVPacket& packet) {
  constexpr std::array<std::uint8_t, 4> kStartCode{0, 0, 0, 1};
  if (av_packet_make_writable(&packet) < 0) throw std::bad_alloc();
  for (std::int64_t at = 0; at + std::ssize(kStartCode) <= packet.size;) {
    std::int64_t length = 0;
    for (const std::uint8_t byte : kStartCode) length = length << 8 | std::exchange(packet.data[at++], byte);
    at += length;
  }
}

}  // namespace

/// The muxer writes into memory, and each finished fragment is appended to the file. After a failed
/// write the file is cut back to its last whole fragment.
class VideoWriter::State {
 public:
  State(const Path& path, int width, int height, double rate)
      : path_(path), temporary_(temporary_name(path)), frame_(make_frame(width, height, AV_PIX_FMT_YUV420P)) {
    silence_ffmpeg();
    last_ffmpeg_error().clear();
    for (int top = 0; top < height; top += kStripRows) {
      const int rows = std::min(kStripRows, height - top);
      scalers_.emplace_back(sws_getContext(width, rows, AV_PIX_FMT_RGB24, width, rows, AV_PIX_FMT_YUV420P,
                                           SWS_FAST_BILINEAR, nullptr, nullptr, nullptr));
      if (!scalers_.back()) check(AVERROR(EINVAL));
    }
    open_encoder(rate);
    AVFormatContext* format = nullptr;
    check(avformat_alloc_output_context2(&format, nullptr, "mp4", nullptr));
    format_.reset(format);
    AVStream* stream = avformat_new_stream(format, nullptr);
    check(avcodec_parameters_from_context(stream->codecpar, codec_.get()));
    stream->time_base = codec_->time_base;
    AVDictionary* options = nullptr;
    av_dict_set(&options, "movflags", "frag_custom+empty_moov+default_base_moof+skip_trailer", 0);
    file_.reset(std::fopen(temporary_.c_str(), "wb"));
    if (!file_) check(AVERROR(errno));
    append([&] { return avformat_write_header(format, &options); });
    av_dict_free(&options);
  }

  void write(const Picture& picture) {
    check(av_frame_make_writable(frame_.get()));
    in_bands(static_cast<int>(scalers_.size()), std::int64_t{kStripRows} * picture.width,
             [&](int first, int end) {
               for (int strip = first; strip < end; ++strip) convert(picture, strip);
             });
    frame_->pts = frames_++;
    encode(frame_.get());
  }

  void copy_from(const Path& earlier, std::int64_t count) {
    Demuxer film(earlier, {});
    for (; frames_ < count; ++frames_) {
      const Demuxer::Packet packet = film.next();
      if (!packet.data || packet.damage) throw InputError(earlier.string() + " is cut short");
      if (codec_->codec_id == AV_CODEC_ID_H264) restore_start_codes(*packet.data);
      packet.data->pts = frames_;
      packet.data->dts = frames_;
      mux(*packet.data);
    }
  }

  void finish() {
    if (std::exchange(finished_, true)) return;
    std::exception_ptr failure;
    try {
      if (!failed_) encode(nullptr);
      if (!failed_) append([&] { return av_write_trailer(format_.get()); });
    } catch (const std::runtime_error&) {
      failure = std::current_exception();
    }
    file_.reset();
    if (fragments_ == 0) {
      std::filesystem::remove(temporary_);
    } else {
      std::filesystem::resize_file(temporary_, whole_bytes_);
      std::filesystem::rename(temporary_, path_);
    }
    if (failure) std::rethrow_exception(failure);
  }

 private:
  /// Strips and slices do not depend on the number of cores, so neither does the file.
  static constexpr int kStripRows = 64;

  void convert(const Picture& picture, int strip) {
    const std::ptrdiff_t top = std::ptrdiff_t{strip} * kStripRows;
    const std::array<const std::uint8_t*, 4> from{picture.pixels[top * picture.width].data()};
    const std::array<int, 4> strides{3 * picture.width};
    std::array<std::uint8_t*, 4> to{};
    for (int plane = 0; plane < 3; ++plane)
      to[plane] = frame_->data[plane] + (plane == 0 ? top : top / 2) * frame_->linesize[plane];
    sws_scale(scalers_[strip].get(), from.data(), strides.data(), 0,
              std::min(kStripRows, picture.height - strip * kStripRows), to.data(), frame_->linesize);
  }

  void check(int code) {
    if (code >= 0) return;
    failed_ = true;
    throw std::runtime_error("cannot write " + path_.string() + ": " + av_message(code) +
                             (last_ffmpeg_error().empty() ? "" : " (" + last_ffmpeg_error() + ")"));
  }

  void open_encoder(double rate) {
    const AVCodec* encoder = avcodec_find_encoder_by_name("libx264");
    // The wheel has OpenH264 in its place, which is not under the GPL.
    const AVCodec* chosen = encoder != nullptr ? encoder : avcodec_find_encoder_by_name("libopenh264");
    if (chosen == nullptr) chosen = avcodec_find_encoder(AV_CODEC_ID_MPEG4);
    if (chosen == nullptr) check(AVERROR_ENCODER_NOT_FOUND);
    codec_.reset(avcodec_alloc_context3(chosen));
    codec_->width = frame_->width;
    codec_->height = frame_->height;
    codec_->pix_fmt = AV_PIX_FMT_YUV420P;
    codec_->colorspace = AVCOL_SPC_SMPTE170M;  // what swscale converts to
    codec_->framerate = av_d2q(rate, 60000);
    codec_->time_base = av_inv_q(codec_->framerate);
    codec_->flags |= AV_CODEC_FLAG_GLOBAL_HEADER;
    constexpr int kSlicePixels = 1 << 17, kMostSlices = 8;
    codec_->thread_type = FF_THREAD_SLICE;  // threads for whole frames would hold some back from the file
    codec_->thread_count = std::clamp(
        std::min(frame_->width * frame_->height / kSlicePixels, frame_->height / kStripRows), 1, kMostSlices);
    codec_->slices = codec_->thread_count;
    codec_->gop_size = 30;
    if (encoder == nullptr) codec_->bit_rate = 8'000'000;
    AVDictionary* options = nullptr;
    // The last is OpenH264's; x264's preset has no such filter either.
    av_dict_parse_string(&options, "preset=ultrafast,tune=zerolatency,crf=23,loopfilter=0", "=", ",", 0);
    const int code = avcodec_open2(codec_.get(), nullptr, &options);
    av_dict_free(&options);
    check(code);
  }

  void encode(const AVFrame* frame) {
    check(avcodec_send_frame(codec_.get(), frame));
    int code = 0;
    while ((code = avcodec_receive_packet(codec_.get(), packet_.get())) >= 0) mux(*packet_);
    if (code != AVERROR(EAGAIN) && code != AVERROR_EOF) check(code);
  }

  void mux(AVPacket& packet) {
    packet.duration = 1;
    av_packet_rescale_ts(&packet, codec_->time_base, format_->streams[0]->time_base);
    append([&] {
      const int code = av_write_frame(format_.get(), &packet);
      return code < 0 ? code : av_write_frame(format_.get(), nullptr);
    });
    ++fragments_;
  }

  template <class Mux>
  void append(const Mux& mux) {
    check(avio_open_dyn_buf(&format_->pb));
    int code = mux();
    std::uint8_t* bytes = nullptr;
    const std::size_t size = avio_close_dyn_buf(std::exchange(format_->pb, nullptr), &bytes);
    if (size > 0 && (std::fwrite(bytes, 1, size, file_.get()) != size || std::fflush(file_.get()) != 0))
      code = AVERROR(errno);
    av_free(bytes);
    check(code);
    whole_bytes_ += size;
  }

  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
    void operator()(AVFormatContext* format) const { avformat_free_context(format); }
  };

  Path path_, temporary_;
  Av<AVFrame> frame_;
  std::vector<Av<SwsContext>> scalers_;
  Av<AVCodecContext> codec_;
  Av<AVPacket> packet_{av_packet_alloc()};
  std::unique_ptr<AVFormatContext, Close> format_;
  std::unique_ptr<std::FILE, Close> file_;
  std::int64_t frames_ = 0, fragments_ = 0;
  std::size_t whole_bytes_ = 0;
  bool failed_ = false, finished_ = false;
};

VideoWriter::VideoWriter(const Path& path, int width, int height, double rate)
    : state_(std::make_unique<State>(path, width, height, rate >= 1 && rate <= 240 ? rate : 25)) {}

VideoWriter::~VideoWriter() {
  try {
    state_->finish();
  } catch (const std::exception&) {
    // The error that ended the run is the one to report.
    return;
  }
}

void VideoWriter::write(const Picture& picture) { state_->write(picture); }
void VideoWriter::copy_from(const Path& earlier, std::int64_t count) { state_->copy_from(earlier, count); }
void VideoWriter::finish() { state_->finish(); }

}  // namespace bipole::io
