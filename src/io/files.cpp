#include "io/files.h"

#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <optional>
#include <utility>

#include "bipole/error.h"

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

std::string read_text(const Path& path) {
  constexpr std::uintmax_t kLargest = 1 << 30;
  const std::uintmax_t size = require_file(path);
  if (size > kLargest) throw InputError(path.string() + ": too large for a text file (over 1 GB)");
  std::string bytes(size, '\0');
  std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes));
  return decode_text(std::move(bytes));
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
