#include "io/media/flow.h"

#include <fstream>

#include "io/media/decoder.h"
#include "io/media/pixels.h"
#include "runtime/limits.h"

namespace bipole::io {
namespace {

struct FloHeader {
  std::array<char, 4> magic{'P', 'I', 'E', 'H'};
  std::int32_t width = 0, height = 0;
};

Array read_kitti(const Path& path) {
  Decoder decoder(path);
  const AVFrame& frame = *decoder.next();
  if (frame.format != AV_PIX_FMT_RGB48BE)
    throw InputError(path.string() + ": KITTI flow is a 16-bit RGB PNG, and this is not");
  Array flow({frame.height, frame.width, 2});
  float* out = flow.values.data();
  std::array<std::vector<std::uint16_t>, 3> row;
  for (int y = 0; y < frame.height; ++y) {
    for (int c = 0; c < 3; ++c) read_component(frame, c, y, row[c]);
    for (int x = 0; x < frame.width; ++x) {
      for (int c = 0; c < 2; ++c)
        *out++ = row[2][x] > 0 ? static_cast<float>(row[c][x] - 32768) / 64 : kUnknownFlow;
    }
  }
  return flow;
}

}  // namespace

Array read_flow(const Path& path) {
  const std::uintmax_t size = require_file(path);
  if (extension_of(path) == ".png") return read_kitti(path);
  std::ifstream file(path, std::ios::binary);
  FloHeader header;
  if (!file.read(reinterpret_cast<char*>(&header), sizeof header) || header.magic != FloHeader().magic) {
    throw InputError(path.string() + ": not a .flo file or a KITTI PNG");
  }
  check_frame_size(path.string(), header.width, header.height);
  const std::streamsize bytes = std::streamsize{8} * header.width * header.height;
  if (size < sizeof header + bytes) throw InputError(path.string() + ": the file is cut short");
  Array flow({header.height, header.width, 2});
  file.read(reinterpret_cast<char*>(flow.values.data()), bytes);
  return flow;
}

void write_flow(const Path& path, const Array& flow) {
  const FloHeader header{.width = flow.shape[1], .height = flow.shape[0]};
  AtomicFile file(path);
  file.write_values<FloHeader>({&header, 1});
  file.write_values<float>(flow.values);
  file.commit();
}

}  // namespace bipole::io
