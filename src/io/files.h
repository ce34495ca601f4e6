#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace bipole::io {

using Path = std::filesystem::path;

/// Throws InputError, naming the path, unless it is a readable local file with something in it.
/// Returns its size.
std::uintmax_t require_file(const Path& path);

/// With its dot, in lower case.
std::string extension_of(const Path& path);

/// UTF-8, from UTF-8, UTF-16, UTF-32 or Windows-1252, without a byte-order mark and with LF line ends.
std::string decode_text(std::string bytes);
/// With U+FFFD for each stray byte, and for the two characters that XML forbids. File names need not be
/// UTF-8.
std::string valid_utf8(std::string_view bytes);

/// A file or a pipe, of up to `largest` bytes; "-" is standard input.
std::string read_bytes(const Path& path, std::uintmax_t largest);
std::string read_text(const Path& path, std::uintmax_t largest = 1'000'000'000);

/// Whether both names lead to one file that exists.
bool same_file(const Path& first, const Path& second);

/// A file that appears under its name only when it is whole.
class AtomicFile {
 public:
  explicit AtomicFile(Path path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  void write(std::string_view bytes);
  template <class T>
  void write_values(std::span<const T> values) {
    write({reinterpret_cast<const char*>(values.data()), values.size_bytes()});
  }
  void commit();

 private:
  [[noreturn]] void fail() const;

  Path path_, temporary_;
  std::FILE* file_;
};

Path temporary_name(const Path& path);
void write_file(const Path& path, std::string_view bytes);

}  // namespace bipole::io
