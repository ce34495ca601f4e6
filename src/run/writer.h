#pragma once

#include <algorithm>
#include <exception>
#include <future>
#include <thread>

#include "io/media/encoders.h"
#include "run/channel.h"
#include "run/previews/preview.h"

namespace bipole::run {

/// As in "flow/*.flo", for a Manifest.
std::string series_name(const Output& output);

/// Saves results from a fixed set of buffers. One thread draws the previews, a second encodes them, and each
/// result's files are written by another, so several results can be on their way. They count as written in
/// their order.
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

  /// These are valid after `flush` or `finish`.
  std::int64_t written() const { return written_; }
  double seconds() const { return seconds_; }
  /// Of the thread that draws or of the one that encodes, whichever is busier.
  double serial_seconds() const { return std::max(drawing_seconds_, encoding_seconds_); }

 private:
  struct Drawn {
    std::unique_ptr<Result> result;
    std::future<io::Picture> picture;
    double seconds;
  };
  struct Saving {
    std::unique_ptr<Result> result;
    std::future<double> seconds;
  };

  void draw_all();
  void encode(const io::Picture& picture);
  void encode_all();
  double save(const Result& result) const;
  /// Other files are saved in any order.
  void add_to_tables(const Result& result) const;
  void sync_ahead(const Result& result);
  void await_sync();
  void count_saved();

  Settings settings_;
  Channel<Result> spare_, filled_;
  Channel<Drawn> drawn_;
  Channel<Saving> saving_;
  std::optional<io::VideoWriter> film_;
  std::optional<io::Picture> last_picture_;
  std::future<void> syncing_;
  std::vector<io::Path> cached_;
  std::exception_ptr error_;
  std::int64_t written_;
  double seconds_ = 0, drawing_seconds_ = 0, encoding_seconds_ = 0;
  std::thread painter_, encoder_, counter_;
};

}  // namespace bipole::run
