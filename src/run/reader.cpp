#include "run/reader.h"

#include "engine/stopwatch.h"
#include "engine/threads.h"

namespace bipole::run {
namespace {

std::uint64_t checksum_of(const io::Image& frame) {
  constexpr std::size_t kRowsApart = 16;
  const std::size_t width = io::width_of(frame), apart = kRowsApart * width;
  std::vector<std::uint64_t> hashes((frame.size() + apart - 1) / apart);
  in_bands(static_cast<int>(hashes.size()), io::width_of(frame), [&](int first, int end) {
    std::vector<float> row(width);
    for (int i = first; i < end; ++i) {
      for (std::size_t x = 0; x < width; ++x) row[x] = frame.at(i * apart + x);
      hashes[i] =
          std::hash<std::string_view>()({reinterpret_cast<const char*>(row.data()), width * sizeof(float)});
    }
  });
  std::uint64_t sum = 0;
  for (const std::uint64_t hash : hashes) sum = 31 * sum + hash;
  return sum;
}

}  // namespace

Reader::Reader(io::FrameSource& source, std::int64_t first, std::int64_t end) {
  // The other buffers wait for `read_ahead`, since large frames must pass the memory check first.
  spare_.push({});
  thread_ = std::thread([=, this, &source] {
    try {
      decode(source, first, end);
    } catch (...) {
      error_ = std::current_exception();
    }
    decoded_.close();
  });
}

void Reader::decode(io::FrameSource& source, std::int64_t first, std::int64_t end) {
  for (std::int64_t index = 0; index < end && !stopping_; ++index) {
    std::optional<io::Image> frame = index < first ? io::Image() : spare_.pop();
    if (!frame) return;
    const Stopwatch watch;
    const bool found = index < first ? source.skip() : source.next(*frame);
    seconds_ += watch.seconds();
    if (!found) return;
    if (index < first) continue;
    const std::uint64_t checksum = checksum_of(*frame);
    serial_seconds_ = bipole::serial_seconds();
    decoded_.push({.pixels = std::move(*frame), .time = source.time(), .checksum = checksum});
  }
}

void Reader::read_ahead() {
  for (; buffers_ < kBuffers; ++buffers_) spare_.push({});
}

bool Reader::has_more_than(std::size_t count) {
  if (count > 0) read_ahead();
  while (ahead_.size() <= count) {
    std::optional<Frame> frame = decoded_.pop();
    if (!frame) return error_ != nullptr;
    ahead_.push_back(std::move(*frame));
  }
  return true;
}

const Frame* Reader::peek(std::size_t skipped) {
  if (!has_more_than(skipped)) return nullptr;
  if (ahead_.size() <= skipped) std::rethrow_exception(error_);
  return &ahead_[skipped];
}

std::optional<Frame> Reader::next() {
  if (peek() == nullptr) return std::nullopt;
  std::optional<Frame> frame = std::move(ahead_.front());
  ahead_.pop_front();
  return frame;
}

void Reader::stop() {
  stopping_ = true;
  spare_.close();
  if (thread_.joinable()) thread_.join();
}

}  // namespace bipole::run
