#include "io/records/journal.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstring>
#include <fstream>
#include <utility>

#include "bipole/error.h"

namespace bipole::io {

Journal::Journal(Path path, const std::string& header, const std::function<Line(const std::string&)>& replay)
    : path_(std::move(path)) {
  std::ifstream earlier(path_, std::ios::binary);
  for (std::string line; std::getline(earlier, line) && !earlier.eof(); ++lines_) {
    const Line verdict = lines_ > 0 || header.empty() ? replay(line)
                         : line + '\n' == header      ? Line::kKept
                                                      : Line::kChanged;
    if (verdict == Line::kChanged) fail_as_changed();
    if (verdict == Line::kCutOff) break;
    bytes_ += std::ssize(line) + 1;
  }
  descriptor_ = open(path_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
  if (descriptor_ < 0 || ftruncate(descriptor_, bytes_) != 0) fail(std::strerror(errno));
  if (bytes_ == 0) append(header);
}

void Journal::fail_as_changed() const {
  throw InputError(
      fmt::format("{}: line {} has been changed; restore the file, or add `force` to start again",
                  path_.string(), lines_ + 1));
}

Journal::~Journal() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void Journal::fail(const std::string& cause) const {
  throw std::runtime_error(
      fmt::format("cannot write {}: {}; the same command resumes", path_.string(), cause));
}

void Journal::append(std::string_view text) {
  // Where a file system cannot lock, this is all that shows a second writer.
  if (lseek(descriptor_, 0, SEEK_END) != bytes_) fail("another process has changed it");
  while (!text.empty()) {
    const ssize_t written = write(descriptor_, text.data(), text.size());
    if (written < 0) fail(std::strerror(errno));
    text.remove_prefix(written);
    bytes_ += written;
  }
}

void Journal::sync() const {
  if (fdatasync(descriptor_) != 0) fail(std::strerror(errno));
}

void Journal::close() {
  sync();
  if (::close(std::exchange(descriptor_, -1)) != 0) fail(std::strerror(errno));
}

}  // namespace bipole::io
