#pragma once

#include <functional>

#include "io/files.h"

namespace bipole::io {

/// A file of lines that is appended to as work goes on, and from which that work resumes. A kill can leave
/// only its last line cut short.
class Journal {
 public:
  enum class Line { kKept, kChanged, kCutOff };
  /// `replay` is given each whole line that is there, below the `header`, which ends with its line break or
  /// is empty. A line that is cut off takes the later ones with it. Throws InputError if one has been
  /// changed.
  Journal(Path path, const std::string& header, const std::function<Line(const std::string&)>& replay);
  Journal(const Journal&) = delete;
  Journal& operator=(const Journal&) = delete;
  ~Journal();

  /// For the line after those that have been replayed.
  [[noreturn]] void fail_as_changed() const;

  void append(std::string_view text);
  /// Until then, a loss of power may take what was appended.
  void sync() const;
  /// Syncs it too. Only this tells that all was stored.
  void close();

 private:
  [[noreturn]] void fail(const std::string& cause) const;

  Path path_;
  int descriptor_ = -1;
  std::int64_t bytes_ = 0, lines_ = 0;
};

}  // namespace bipole::io
