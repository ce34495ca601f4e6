#include "io/growing_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstring>

namespace bipole::io {

GrowingFile::GrowingFile(Path path, std::int64_t bytes)
    : path_(std::move(path)),
      descriptor_(open(path_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0 || ftruncate(descriptor_, bytes) != 0)
    throw std::runtime_error("cannot write " + path_.string() + ": " + std::strerror(errno));
}

GrowingFile::~GrowingFile() { close(descriptor_); }

void GrowingFile::append(std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(descriptor_, text.data(), text.size());
    if (written < 0) {
      throw std::runtime_error(
          fmt::format("cannot write {}: {}; the same command resumes", path_.string(), std::strerror(errno)));
    }
    text.remove_prefix(written);
  }
}

void GrowingFile::sync() const { fdatasync(descriptor_); }

}  // namespace bipole::io
