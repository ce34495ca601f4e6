#include "io/media/ffmpeg.h"

#include <cstdio>
#include <mutex>
#include <set>

namespace bipole::io {
namespace {

// Other libraries in this process may use FFmpeg too, so a context's `opaque` is only trusted if it is
// listed.
std::mutex listeners_mutex;
std::set<void*> listeners;

void tell_listener(void* context, int level, const std::string& text) {
  if (context == nullptr) return;
  const AVClass* type = *static_cast<const AVClass**>(context);
  void* opaque = type == avformat_get_class()  ? static_cast<AVFormatContext*>(context)->opaque
                 : type == avcodec_get_class() ? static_cast<AVCodecContext*>(context)->opaque
                                               : nullptr;
  const std::lock_guard lock(listeners_mutex);
  if (listeners.contains(opaque)) static_cast<LogListener*>(opaque)->hear(level, text);
}

}  // namespace

LogListener::LogListener(Hear on_message) : hear(std::move(on_message)) {
  const std::lock_guard lock(listeners_mutex);
  listeners.insert(this);
}

LogListener::~LogListener() {
  const std::lock_guard lock(listeners_mutex);
  listeners.erase(this);
}

std::string& last_ffmpeg_error() {
  thread_local std::string text;
  return text;
}

void silence_ffmpeg() {
  av_log_set_callback([](void* context, int level, const char* format, va_list arguments) {
    if (level > AV_LOG_INFO) return;
    std::array<char, 256> line{};
    std::vsnprintf(line.data(), line.size(), format, arguments);
    std::string text = line.data();
    text.erase(text.find_last_not_of(".\n ") + 1);
    tell_listener(context, level, text);
    // The first complaint about a size is the cause; those after it only report the failure.
    if (level <= AV_LOG_ERROR && last_ffmpeg_error().find("Picture size") == std::string::npos)
      last_ffmpeg_error() = text;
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
