#include "io/records/journal.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstring>
#include <utility>

namespace bipole::io {

GrowingFile::GrowingFile(Path path, std::int64_t bytes)
    : path_(std::move(path)),
      descriptor_(open(path_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666)),
      bytes_(bytes) {
  if (descriptor_ < 0 || ftruncate(descriptor_, bytes) != 0) fail(std::strerror(errno));
}

GrowingFile::~GrowingFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void GrowingFile::fail(const std::string& cause) const {
  throw std::runtime_error(
      fmt::format("cannot write {}: {}; the same command resumes", path_.string(), cause));
}

void GrowingFile::append(std::string_view text) {
  // Where a file system cannot lock, this is all that shows a second writer.
  if (lseek(descriptor_, 0, SEEK_END) != bytes_) fail("another process has changed it");
  while (!text.empty()) {
    const ssize_t written = write(descriptor_, text.data(), text.size());
    if (written < 0) fail(std::strerror(errno));
    text.remove_prefix(written);
    bytes_ += written;
  }
}

void GrowingFile::sync() const {
  if (fdatasync(descriptor_) != 0) fail(std::strerror(errno));
}

void GrowingFile::close() {
  sync();
  if (::close(std::exchange(descriptor_, -1)) != 0) fail(std::strerror(errno));
}

}  // namespace bipole::io
