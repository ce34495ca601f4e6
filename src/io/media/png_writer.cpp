#include <algorithm>
#include <cmath>
#include <cstring>

#include "io/media/encoders.h"
#include "io/media/ffmpeg.h"

extern "C" {
#include <libavutil/base64.h>
}

namespace bipole::io {
namespace {

std::string encode(const AVFrame& frame) {
  silence_ffmpeg();
  const Av<AVCodecContext> codec(avcodec_alloc_context3(avcodec_find_encoder(AV_CODEC_ID_PNG)));
  codec->width = frame.width;
  codec->height = frame.height;
  codec->pix_fmt = static_cast<AVPixelFormat>(frame.format);
  codec->time_base = {1, 1};
  codec->compression_level = 3;
  const Av<AVPacket> packet(av_packet_alloc());
  int code = avcodec_open2(codec.get(), nullptr, nullptr);
  if (code >= 0) code = avcodec_send_frame(codec.get(), &frame);
  if (code >= 0) code = avcodec_receive_packet(codec.get(), packet.get());
  if (code < 0) throw std::runtime_error("cannot encode a PNG: " + av_message(code));
  return {reinterpret_cast<const char*>(packet->data), static_cast<std::size_t>(packet->size)};
}

std::uint8_t* row_of(const AVFrame& frame, std::ptrdiff_t y) { return frame.data[0] + y * frame.linesize[0]; }

std::string encode(const Picture& picture) {
  const Av<AVFrame> frame = make_frame(picture.width, picture.height, AV_PIX_FMT_RGB24);
  for (std::ptrdiff_t y = 0; y < picture.height; ++y) {
    std::memcpy(row_of(*frame, y), &picture.pixels[y * picture.width], picture.width * sizeof(Colour));
  }
  return encode(*frame);
}

}  // namespace

void write_png(const Path& path, const Picture& picture) { write_file(path, encode(picture)); }

std::string png_in_base64(const Picture& picture) {
  const std::string png = encode(picture);
  std::string text(AV_BASE64_SIZE(png.size()), '\0');
  av_base64_encode(text.data(), static_cast<int>(text.size()),
                   reinterpret_cast<const std::uint8_t*>(png.data()), static_cast<int>(png.size()));
  text.pop_back();
  return text;
}

void write_png(const Path& path, const Array& grey, int bits) {
  const Av<AVFrame> frame =
      make_frame(grey.shape[1], grey.shape[0], bits == 8 ? AV_PIX_FMT_GRAY8 : AV_PIX_FMT_GRAY16BE);
  const float* value = grey.values.data();
  for (int y = 0; y < frame->height; ++y) {
    std::uint8_t* out = row_of(*frame, y);
    for (int x = 0; x < frame->width; ++x) {
      const auto code = std::lround(std::clamp(*value++, 0.0F, 1.0F) * (bits == 8 ? 255.0F : 65535.0F));
      if (bits == 16) *out++ = static_cast<std::uint8_t>(code >> 8);
      *out++ = static_cast<std::uint8_t>(code);
    }
  }
  write_file(path, encode(*frame));
}

}  // namespace bipole::io
