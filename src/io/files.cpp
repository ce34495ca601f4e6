#include "io/files.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <iostream>
#include <optional>
#include <utility>

#include "bipole/error.h"
#include "engine/names.h"

namespace bipole::io {
namespace {

std::optional<std::string> to_utf8(std::string bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text(3 * bytes.size(), '\0');
  char *in = bytes.data(), *out = text.data();
  std::size_t in_left = bytes.size(), out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);
  return in_left == 0 ? std::optional(text) : std::nullopt;
}

const char* encoding_of(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFE\xFF") || (bytes.size() > 1 && bytes[0] == 0)) return "UTF-16BE";
  if (bytes.starts_with("\xFF\xFE") || (bytes.size() > 1 && bytes[1] == 0)) return "UTF-16LE";
  return "UTF-8";
}

}  // namespace

std::uintmax_t require_file(const Path& path) {
  const auto refuse = [&](const std::string& cause) { return InputError(path.string() + ": " + cause); };
  std::error_code error;
  const auto status = std::filesystem::status(path, error);
  if (!std::filesystem::exists(status)) {
    throw refuse(path.string().find("://") == std::string::npos ? "no such file"
                                                                : "input is read from local files only");
  }
  if (!std::filesystem::is_regular_file(status)) throw refuse("not a regular file");
  if (!std::ifstream(path)) throw refuse(std::strerror(errno));
  const std::uintmax_t size = std::filesystem::file_size(path);
  if (size == 0) throw refuse("the file is empty");
  return size;
}

std::string extension_of(const Path& path) {
  std::string extension = path.extension().string();
  std::ranges::transform(extension, extension.begin(), [](unsigned char c) { return std::tolower(c); });
  return extension;
}

std::string decode_text(std::string bytes) {
  std::optional<std::string> decoded = to_utf8(bytes, encoding_of(bytes));
  if (!decoded) decoded = to_utf8(bytes, "WINDOWS-1252");
  if (!decoded) decoded = to_utf8(std::move(bytes), "ISO-8859-1");
  std::string_view rest = decoded ? *decoded : std::string_view();
  while (rest.starts_with("\xEF\xBB\xBF")) rest.remove_prefix(3);
  if (rest.ends_with('\x1A')) rest.remove_suffix(1);
  std::string text;
  for (std::size_t i = 0; i < rest.size(); ++i) {
    if (rest[i] != '\r') {
      text += rest[i];
    } else if (!rest.substr(i + 1).starts_with('\n') && !rest.substr(i + 1).starts_with("\r\n")) {
      text += '\n';
    }
  }
  return text;
}

std::string valid_utf8(std::string_view bytes) {
  std::string text;
  while (!bytes.empty()) {
    const auto length =
        static_cast<std::size_t>(std::max(1, std::countl_one(static_cast<unsigned char>(bytes[0]))));
    const std::string letter(bytes.substr(0, length));
    const bool valid = length == 1 ? static_cast<unsigned char>(bytes[0]) < 0x80
                                   : letter < "\xF4\x90" && to_utf8(letter, "UTF-8") == letter &&
                                         letter != "\uFFFE" && letter != "\uFFFF";
    text += valid ? letter : "\uFFFD";
    bytes.remove_prefix(valid ? length : 1);
  }
  return text;
}

std::string read_bytes(const Path& path, std::uintmax_t largest) {
  const Path source = path == "-" ? "/dev/stdin" : path;
  std::error_code missing;
  const auto status = std::filesystem::status(source, missing);
  const bool is_pipe = is_fifo(status) || is_socket(status);
  const auto too_large = [&] {
    return InputError(path.string() + ": the file is over the limit of " +
                      format_bytes(static_cast<double>(largest)));
  };
  if (!is_pipe && require_file(source) > largest) throw too_large();
  std::ifstream file;
  const bool is_standard_input = is_pipe && source == "/dev/stdin";
  if (!is_standard_input) file.open(source, std::ios::binary);
  std::istream& in = is_standard_input ? std::cin : file;
  std::string bytes;
  for (std::array<char, 1 << 16> block{}; in.read(block.data(), block.size()).gcount() > 0;) {
    bytes.append(block.data(), in.gcount());
    if (bytes.size() > largest) throw too_large();
  }
  if (bytes.empty()) throw InputError(path.string() + ": the file is empty");
  return bytes;
}

std::string read_text(const Path& path, std::uintmax_t largest) {
  return decode_text(read_bytes(path, largest));
}

bool same_file(const Path& first, const Path& second) {
  std::error_code missing;
  return std::filesystem::equivalent(first, second, missing);
}

Path temporary_name(const Path& path) {
  return path.parent_path() / ("." + path.filename().string() + ".part");
}

AtomicFile::AtomicFile(Path path)
    : path_(std::move(path)), temporary_(temporary_name(path_)), file_(std::fopen(temporary_.c_str(), "wb")) {
  if (file_ == nullptr) fail();
}

AtomicFile::~AtomicFile() {
  if (file_ != nullptr) std::fclose(file_);
  std::remove(temporary_.c_str());
}

void AtomicFile::fail() const {
  throw std::runtime_error("cannot write " + path_.string() + ": " + std::strerror(errno));
}

void AtomicFile::write(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), file_) != bytes.size()) fail();
}

void AtomicFile::commit() {
  if (std::fclose(std::exchange(file_, nullptr)) != 0 || std::rename(temporary_.c_str(), path_.c_str()) != 0)
    fail();
}

void write_file(const Path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

}  // namespace bipole::io
