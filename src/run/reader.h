#pragma once

#include <atomic>
#include <exception>
#include <thread>

#include "io/media/frames.h"
#include "run/channel.h"

namespace bipole::run {

struct Frame {
  io::Image pixels;
  double time = NAN;           ///< seconds from the input's first frame, if it has a clock
  std::uint64_t checksum = 0;  ///< of a sample of its rows
  float change = 0;            ///< of those rows, since the frame before
};

/// Decodes ahead on its own thread, into a fixed set of buffers.
class Reader {
 public:
  static constexpr int kBuffers = 4;

  /// Reads the frames from `first` up to `end`.
  Reader(io::FrameSource& source, std::int64_t first, std::int64_t end);
  ~Reader() { stop(); }

  /// Lets more than the first frame be decoded, as any look beyond that frame does.
  void read_ahead();
  /// Empty at the end. A decoding error is thrown here, after the frames before it.
  std::optional<Frame> next();
  /// Whether anything follows the next `count` frames: another frame, or an error.
  bool has_more_than(std::size_t count);
  /// The frame `skipped` after the next, which stays queued. Null at the end; an error before it is thrown.
  const Frame* peek(std::size_t skipped = 0);
  void recycle(io::Image frame) { spare_.push(std::move(frame)); }

  void stop();
  /// Time spent decoding.
  double seconds() const { return seconds_; }
  double serial_seconds() const { return serial_seconds_; }

 private:
  void decode(io::FrameSource& source, std::int64_t first, std::int64_t end);

  Channel<io::Image> spare_;
  Channel<Frame> decoded_;
  std::deque<Frame> ahead_;
  std::exception_ptr error_;
  std::atomic<bool> stopping_ = false;
  int buffers_ = 1;
  std::atomic<double> seconds_ = 0, serial_seconds_ = 0;
  std::thread thread_;
};

}  // namespace bipole::run
