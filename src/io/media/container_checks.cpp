#include "io/media/container_checks.h"

#include <algorithm>
#include <fstream>
#include <vector>

namespace bipole::io {
namespace {

using namespace std::string_view_literals;

class Bytes {
 public:
  explicit Bytes(const Path& path)
      : size(static_cast<std::int64_t>(std::filesystem::file_size(path))), file_(path, std::ios::binary) {}

  /// Fewer than `count` where the file ends.
  std::string at(std::int64_t start, std::int64_t count) {
    std::string bytes(std::clamp<std::int64_t>(size - start, 0, count), '\0');
    if (!bytes.empty()) file_.seekg(start).read(bytes.data(), std::ssize(bytes));
    return bytes;
  }
  std::string last(std::int64_t count) { return at(std::max<std::int64_t>(0, size - count), count); }

  const std::int64_t size;

 private:
  std::ifstream file_;
};

std::uint64_t big_endian(std::string_view bytes) {
  std::uint64_t number = 0;
  for (const char byte : bytes) number = number << 8 | static_cast<unsigned char>(byte);
  return number;
}
std::uint64_t little_endian(const std::string& bytes) {
  return big_endian(std::string(bytes.rbegin(), bytes.rend()));
}

struct Box {
  std::string type;
  bool whole = true;
};

/// The top level of an MP4 or MOV file.
std::vector<Box> boxes_from(Bytes& file, std::int64_t start) {
  constexpr std::uint64_t kHeader = 8, kLongSize = 1;
  std::vector<Box> boxes;
  while (start + std::int64_t{kHeader} <= file.size) {
    std::uint64_t length = big_endian(file.at(start, 4));
    if (length == kLongSize) length = big_endian(file.at(start + std::int64_t{kHeader}, 8));
    const bool whole = length <= static_cast<std::uint64_t>(file.size - start);
    boxes.push_back({.type = file.at(start + 4, 4), .whole = whole});
    if (length < kHeader || !whole) break;
    start += static_cast<std::int64_t>(length);
  }
  return boxes;
}

/// Phones append data of their own, so only the boxes that hold the film count.
bool movie_is_cut(Bytes& file) {
  const std::vector<Box> boxes = boxes_from(file, 0);
  return !boxes.empty() &&
         (boxes.back().type == "moof" || (boxes.back().type == "mdat" && !boxes.back().whole));
}

bool riff_is_cut(Bytes& file) {
  // A writer that could not seek leaves the largest size in the header.
  constexpr std::uint64_t kUnknown = 0xFFFFFFF0;
  std::int64_t start = 0;
  while (file.at(start, 4) == "RIFF") {
    const std::uint64_t length = little_endian(file.at(start + 4, 4));
    if (length >= kUnknown) return false;
    start += 8 + static_cast<std::int64_t>(length);
  }
  return start > file.size;
}

bool gif_is_cut(Bytes& file) {
  constexpr std::int64_t kPadding = 1024;
  std::string tail = file.last(kPadding);
  tail.erase(tail.find_last_not_of("\0\r\n "sv) + 1);
  return !tail.ends_with("\0;"sv);
}

bool ogg_is_cut(Bytes& file) {
  constexpr std::size_t kLargestPage = 65307, kHeader = 27, kFlags = 5;
  constexpr char kEndOfStream = 4;
  const std::string tail = file.last(kLargestPage);
  const std::size_t page = tail.rfind("OggS");
  if (page == std::string::npos || page + kHeader > tail.size()) return true;
  const auto segments = static_cast<unsigned char>(tail[page + kHeader - 1]);
  std::size_t end = page + kHeader + segments;
  for (const char length : tail.substr(page + kHeader, segments)) end += static_cast<unsigned char>(length);
  return end > tail.size() || (tail[page + kFlags] & kEndOfStream) == 0;
}

bool transport_stream_is_cut(Bytes& file) {
  constexpr std::int64_t kPacket = 188, kWithParity = 204;
  return !file.last(kPacket).starts_with('G') && !file.last(kWithParity).starts_with('G');
}

}  // namespace

bool is_cut_short(const Path& path, std::string_view format) {
  Bytes file(path);
  if (format.starts_with("mov,")) return movie_is_cut(file);
  if (format == "avi") return riff_is_cut(file);
  if (format == "gif") return gif_is_cut(file);
  if (format == "ogg") return ogg_is_cut(file);
  if (format == "apng") return file.last(1024).find("IEND") == std::string::npos;
  return format == "mpegts" && transport_stream_is_cut(file);
}

bool ends_in_zeros(const Path& path) {
  constexpr std::int64_t kBlock = 512;
  return Bytes(path).last(kBlock).find_first_not_of('\0') == std::string::npos;
}

bool holds_several_movies(const Path& path) {
  Bytes file(path);
  return std::ranges::count(boxes_from(file, 0), "moov", &Box::type) > 1;
}

std::optional<std::int64_t> appended_film(const Path& path) {
  constexpr std::int64_t kLargestPhoto = 64 << 20;
  Bytes file(path);
  if (file.at(0, 2) != "\xFF\xD8") return std::nullopt;
  const std::string photo = file.at(0, kLargestPhoto);
  for (std::size_t type = photo.find("ftyp", 4); type != std::string::npos;
       type = photo.find("ftyp", type + 1)) {
    const auto start = static_cast<std::int64_t>(type) - 4;
    if (std::ranges::count(boxes_from(file, start), "moov", &Box::type) > 0) return start;
  }
  return std::nullopt;
}

}  // namespace bipole::io
