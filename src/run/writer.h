#pragma once

#include <exception>
#include <thread>

#include "io/encoders.h"
#include "run/channel.h"
#include "run/previews/preview.h"

namespace bipole::run {

/// As in "flow/*.flo", for a Manifest.
std::string series_name(const Output& output);

/// Saves results on its own thread, from a fixed set of buffers.
class Writer {
 public:
  struct Settings {
    io::Path folder;
    std::vector<Output> saved;
    std::optional<Preview> preview;
    bool film = false;  ///< preview.mp4 as well as preview.png
    double rate = 0;
    int buffers = 2;
    /// For a resumed run: the results that are there, and a film that holds their previews.
    std::int64_t written = 0;
    io::Path earlier_film{};
  };

  explicit Writer(Settings settings);
  ~Writer();

  /// A buffer to fill, once one is free. Throws if writing has failed.
  Result borrow();
  void submit(Result result) { filled_.push(std::move(result)); }
  /// Returns when all that was submitted is on the disk.
  void flush();
  /// Writes what is queued and closes the preview. Returns the failure, if there was one.
  std::exception_ptr finish();

  /// Both are valid after `flush` or `finish`.
  std::int64_t written() const { return written_; }
  double seconds() const { return seconds_; }

 private:
  void save(const Result& result);
  void drain();

  Settings settings_;
  Channel<Result> spare_, filled_;
  std::optional<io::VideoWriter> film_;
  std::optional<io::Picture> last_picture_;
  std::exception_ptr error_;
  std::int64_t written_;
  double seconds_ = 0;
  std::thread thread_;
};

}  // namespace bipole::run
