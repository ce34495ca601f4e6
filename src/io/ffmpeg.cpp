#include "io/ffmpeg.h"

#include <cstdio>

namespace bipole::io {

std::string& last_ffmpeg_error() {
  thread_local std::string text;
  return text;
}

void silence_ffmpeg() {
  av_log_set_callback([](void*, int level, const char* format, va_list arguments) {
    if (level > AV_LOG_ERROR) return;
    std::array<char, 256> line{};
    std::vsnprintf(line.data(), line.size(), format, arguments);
    std::string text = line.data();
    text.erase(text.find_last_not_of(".\n ") + 1);
    // The first complaint about a size is the cause; those after it only report the failure.
    if (last_ffmpeg_error().find("Picture size") == std::string::npos) last_ffmpeg_error() = text;
  });
}

Av<AVFrame> make_frame(int width, int height, AVPixelFormat format) {
  Av<AVFrame> frame(av_frame_alloc());
  frame->width = width;
  frame->height = height;
  frame->format = format;
  if (av_frame_get_buffer(frame.get(), 0) < 0) throw std::bad_alloc();
  return frame;
}

}  // namespace bipole::io
