#include "io/media/orientation.h"

#include <algorithm>
#include <cstdlib>
#include <fstream>

#include "io/media/frames.h"

namespace bipole::io {
namespace {

std::uint32_t read_number(std::istream& file, std::streamoff at, int bytes, bool big_endian) {
  std::array<char, 4> buffer{};
  file.seekg(at).read(buffer.data(), bytes);
  std::uint32_t number = 0;
  for (int i = 0; i < bytes; ++i)
    number = number << 8 | static_cast<unsigned char>(buffer[big_endian ? i : bytes - 1 - i]);
  return number;
}

/// The orientation tag of the TIFF structure at `start`, or 0.
int tiff_tag(std::istream& file, std::streamoff start) {
  constexpr std::uint32_t kOrientationTag = 0x112;
  const bool big_endian = read_number(file, start, 1, true) == 'M';
  const std::streamoff directory = start + read_number(file, start + 4, 4, big_endian);
  const std::streamoff entries = read_number(file, directory, 2, big_endian);
  for (std::streamoff at = directory + 2; at < directory + 2 + 12 * entries && file; at += 12) {
    if (read_number(file, at, 2, big_endian) == kOrientationTag)
      return static_cast<int>(read_number(file, at + 8, 2, big_endian));
  }
  return 0;
}

/// FFmpeg reads the tag of JPEG and WebP files, but not that of PNG and TIFF.
int exif_tag(const Path& path, const AVStream& stream, const AVFrame& frame) {
  if (const AVDictionaryEntry* entry = av_dict_get(frame.metadata, "Orientation", nullptr, 0))
    return std::atoi(entry->value);
  const AVCodecID codec = stream.codecpar->codec_id;
  if (codec != AV_CODEC_ID_TIFF && codec != AV_CODEC_ID_PNG) return 0;
  std::ifstream file(path, std::ios::binary);
  if (codec == AV_CODEC_ID_TIFF) return tiff_tag(file, 0);
  constexpr std::uint32_t kPngSignature = 0x89504E47, kExifChunk = 0x65584966;
  if (read_number(file, 0, 4, true) != kPngSignature) return 0;
  for (std::streamoff at = 8; file; at += std::streamoff{12} + read_number(file, at, 4, true)) {
    if (read_number(file, at + 4, 4, true) == kExifChunk) return tiff_tag(file, at + 8);
  }
  return 0;
}

const std::uint8_t* display_matrix(const AVStream& stream, const AVFrame& frame) {
  if (const AVFrameSideData* data = av_frame_get_side_data(&frame, AV_FRAME_DATA_DISPLAYMATRIX))
    return data->data;
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 31, 100)
  const AVPacketSideData* data = av_packet_side_data_get(
      stream.codecpar->coded_side_data, stream.codecpar->nb_coded_side_data, AV_PKT_DATA_DISPLAYMATRIX);
  return data == nullptr ? nullptr : data->data;
#else
  return av_stream_get_side_data(&stream, AV_PKT_DATA_DISPLAYMATRIX, nullptr);
#endif
}

}  // namespace

Orientation from_exif(int tag) {
  return {.transpose = tag >= 5 && tag <= 8,
          .flip_x = tag == 2 || tag == 3 || tag == 6 || tag == 7,
          .flip_y = tag == 3 || tag == 4 || tag == 7 || tag == 8};
}

Orientation orientation_of(const Path& path, const AVStream& stream, const AVFrame& frame) {
  if (const int tag = exif_tag(path, stream, frame); tag >= 1 && tag <= 8) return from_exif(tag);
  // PFM is stored from the bottom up, which FFmpeg knows from version 6 on.
  if (stream.codecpar->codec_id == AV_CODEC_ID_PFM) return {.flip_y = LIBAVCODEC_VERSION_MAJOR < 60};
  const auto* matrix = reinterpret_cast<const std::int32_t*>(display_matrix(stream, frame));
  if (matrix == nullptr) return {};
  // A coded (p, q) is shown at x = m0 p + m3 q, y = m1 p + m4 q.
  const bool transpose = std::llabs(matrix[1]) > std::llabs(matrix[0]);
  return {transpose, matrix[transpose ? 3 : 0] < 0, matrix[transpose ? 1 : 4] < 0};
}

void turn_upright(Orientation orientation, Image& image, Image& spare) {
  if (!orientation.transpose && !orientation.flip_x && !orientation.flip_y) return;
  const std::size_t coded_width = width_of(image);
  const int height = orientation.transpose ? width_of(image) : height_of(image);
  const int width = orientation.transpose ? height_of(image) : width_of(image);
  const auto turn = [&](auto& pixels, auto& turned) {
    constexpr int kStrip = 32;  // a transpose stays in cache
    turned.resize(pixels.size());
    for (std::size_t plane = 0; plane < pixels.size(); plane += std::size_t{1} * width * height) {
      for (int left = 0; left < width; left += kStrip) {
        for (int y = 0; y < height; ++y) {
          for (int x = left; x < std::min(left + kStrip, width); ++x) {
            const int p = orientation.flip_x ? width - 1 - x : x, q = orientation.flip_y ? height - 1 - y : y;
            turned[plane + std::size_t{1} * y * width + x] =
                pixels[plane + (orientation.transpose ? p * coded_width + q : q * coded_width + p)];
          }
        }
      }
    }
    pixels.swap(turned);
  };
  if (!image.values.empty()) {
    turn(image.values, spare.values);
  } else {
    turn(image.bytes, spare.bytes);
    turn(image.words, spare.words);
  }
  image.shape = frame_shape(image.shape.size() == 3, height, width);
}

}  // namespace bipole::io
