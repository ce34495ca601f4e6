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

/// A file or a pipe, of up to `largest` bytes; "-" is standard input.
std::string read_bytes(const Path& path, std::uintmax_t largest);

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
  /// A loss of power may still leave it empty, until `sync_file`.
  void commit();
  /// It is on the disk before it replaces an earlier one.
  void commit_durably();

 private:
  [[noreturn]] void fail() const;

  Path path_, temporary_;
  std::FILE* file_;
};

Path temporary_name(const Path& path);
void write_file(const Path& path, std::string_view bytes);
void write_durably(const Path& path, std::string_view bytes);
/// Returns when a file, or the names in a folder, are on the disk. Some file systems report a full quota only
/// here.
void sync_file(const Path& path);
/// Tells the system that it need not keep a copy of the file in memory. It is only advice, and cannot fail.
void drop_from_cache(const Path& path);

}  // namespace bipole::io
