#include "io/files.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <iostream>
#include <utility>

#include "bipole/error.h"
#include "runtime/names.h"

namespace bipole::io {
namespace {

[[noreturn]] void fail_to_write(const Path& path, int cause) {
  throw std::runtime_error("cannot write " + path.string() + ": " + std::strerror(cause));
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

void AtomicFile::fail() const { fail_to_write(path_, errno); }

void AtomicFile::write(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), file_) != bytes.size()) fail();
}

void AtomicFile::commit() {
  if (std::fflush(file_) != 0) fail();
  // The disk starts on it now, so that a later sync has little to wait for.
  sync_file_range(fileno(file_), 0, 0, SYNC_FILE_RANGE_WRITE);
  if (std::fclose(std::exchange(file_, nullptr)) != 0 || std::rename(temporary_.c_str(), path_.c_str()) != 0)
    fail();
}

void AtomicFile::commit_durably() {
  if (std::fflush(file_) != 0 || fsync(fileno(file_)) != 0) fail();
  commit();
  sync_file(absolute(path_).parent_path());
}

void sync_file(const Path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) fail_to_write(path, errno);
  // EINVAL says that there is nothing to sync, as with a folder on CIFS.
  const int cause = fsync(descriptor) == 0 || errno == EINVAL ? 0 : errno;
  close(descriptor);
  if (cause != 0) fail_to_write(path, cause);
}

void drop_from_cache(const Path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return;
  posix_fadvise(descriptor, 0, 0, POSIX_FADV_DONTNEED);
  close(descriptor);
}

void write_durably(const Path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit_durably();
}

void write_file(const Path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

}  // namespace bipole::io
