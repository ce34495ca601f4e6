// Ownership and error text for FFmpeg's C interface.
#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/pixdesc.h>
#include <libswscale/swscale.h>
}

#include <array>
#include <functional>
#include <memory>
#include <string>

namespace bipole::io {

struct AvDelete {
  void operator()(AVFrame* frame) const { av_frame_free(&frame); }
  void operator()(AVPacket* packet) const { av_packet_free(&packet); }
  void operator()(AVCodecContext* codec) const { avcodec_free_context(&codec); }
  void operator()(AVFormatContext* format) const { avformat_close_input(&format); }
  void operator()(SwsContext* scaler) const { sws_freeContext(scaler); }
};
template <class T>
using Av = std::unique_ptr<T, AvDelete>;

inline std::string av_message(int code) {
  std::array<char, AV_ERROR_MAX_STRING_SIZE> text{};
  av_strerror(code, text.data(), text.size());
  return text.data();
}

/// Keeps FFmpeg's log off the terminal. Its last error on this thread is kept for our own messages.
void silence_ffmpeg();
std::string& last_ffmpeg_error();

/// Hears the log of each format or codec context whose `opaque` points at it, on whichever thread that runs.
class LogListener {
 public:
  using Hear = std::function<void(int level, const std::string& message)>;
  explicit LogListener(Hear on_message);
  LogListener(const LogListener&) = delete;
  LogListener& operator=(const LogListener&) = delete;
  ~LogListener();

  const Hear hear;
};

/// A frame with its own buffer.
Av<AVFrame> make_frame(int width, int height, AVPixelFormat format);

}  // namespace bipole::io
