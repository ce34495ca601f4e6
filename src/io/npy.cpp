#include "io/npy.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include <bit>
#include <charconv>
#include <cstring>
#include <fstream>

#include "bipole/error.h"

namespace bipole::io {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";
static_assert(std::endian::native == std::endian::little, "the binary writers assume little-endian floats");

/// What follows `key` in the header's dictionary.
std::string_view entry(std::string_view header, std::string_view key, const std::string& name) {
  const std::size_t value =
      header.find_first_not_of("'\": ", std::min(header.find(key), header.size()) + key.size());
  if (value == std::string_view::npos)
    throw InputError(name + ": the .npy header has no " + std::string(key));
  return header.substr(value);
}

std::vector<std::int64_t> parse_shape(std::string_view text, const std::string& name) {
  std::vector<std::int64_t> shape;
  text = text.substr(0, text.find(')'));
  for (std::size_t at = 0; (at = text.find_first_of("-0123456789", at)) != std::string_view::npos;) {
    const auto [end, error] =
        std::from_chars(text.data() + at, text.data() + text.size(), shape.emplace_back());
    if (error != std::errc() || shape.back() < 0)
      throw InputError(name + ": the shape in the .npy header is outside the limits");
    at = end - text.data();
  }
  return shape;
}

}  // namespace

bool is_npy(const Path& path) {
  std::string start(kMagic.size(), '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  return start == kMagic || extension_of(path) == ".npy";
}

RawArray parse_npy(std::string_view file, const std::string& name) {
  if (file.size() < 12 || !file.starts_with(kMagic)) throw InputError(name + ": not a .npy file");
  const int length_bytes = file[6] == 1 ? 2 : 4;
  std::uint32_t length = 0;
  std::memcpy(&length, file.data() + 8, length_bytes);
  const std::size_t start = std::size_t{8} + length_bytes + length;
  if (start > file.size()) throw InputError(name + ": the .npy header is cut short");
  const std::string_view header = file.substr(8 + length_bytes, length), type = entry(header, "descr", name);
  return {.name = name,
          .type = std::string(type.substr(0, type.find_first_of("'\""))),
          .shape = parse_shape(entry(header, "shape", name), name),
          .fortran_order = entry(header, "fortran_order", name).starts_with("True"),
          .data = file.data() + start,
          .size = static_cast<double>(file.size() - start)};
}

RawArray map_npy(const Path& path) {
  const std::size_t size = require_file(path);
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  void* memory = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
  close(descriptor);
  if (memory == MAP_FAILED) throw InputError(path.string() + ": " + std::strerror(errno));
  const std::shared_ptr<char> bytes(static_cast<char*>(memory), [size](char* start) { munmap(start, size); });
  RawArray array = parse_npy({bytes.get(), size}, path.string());
  // Pages that were read would otherwise count as this process's memory.
  array.after_frame = [bytes, size] { madvise(bytes.get(), size, MADV_DONTNEED); };
  return array;
}

std::unique_ptr<FrameSource> open_npy(const Path& path, const ReadOptions& options) {
  return open_array(map_npy(path), options);
}

void write_npy(const Path& path, const Array& array) {
  std::string header = fmt::format("{{'descr': '<f4', 'fortran_order': False, 'shape': ({}{}), }}",
                                   fmt::join(array.shape, ", "), array.shape.empty() ? "" : ",");
  header += std::string(63 - (header.size() + 10) % 64, ' ') + '\n';
  AtomicFile file(path);
  file.write(std::string(kMagic) +
             std::string{1, 0, static_cast<char>(header.size()), static_cast<char>(header.size() >> 8)});
  file.write(header);
  file.write_values<float>(array.values);
  file.commit();
}

Array read_npy(const Path& path, std::uintmax_t largest) {
  require_file(path);
  const std::string bytes = read_bytes(path, largest);
  return read_values(parse_npy(bytes, path.string()));
}

}  // namespace bipole::io
