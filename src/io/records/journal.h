#pragma once

#include "io/files.h"

namespace bipole::io {

/// A file that is appended to as work goes on. A kill can leave only its last line cut short.
class GrowingFile {
 public:
  /// Keeps the first `bytes` of the file, if it is there.
  GrowingFile(Path path, std::int64_t bytes);
  GrowingFile(const GrowingFile&) = delete;
  GrowingFile& operator=(const GrowingFile&) = delete;
  ~GrowingFile();

  void append(std::string_view text);
  /// Until then, a loss of power may take what was appended.
  void sync() const;
  /// Syncs it too. Only this tells that all was stored.
  void close();

 private:
  [[noreturn]] void fail(const std::string& cause) const;

  Path path_;
  int descriptor_;
  std::int64_t bytes_;
};

}  // namespace bipole::io
