#include "run/reader.h"

#include "engine/stopwatch.h"

namespace bipole::run {
namespace {

std::uint64_t checksum_of(const io::Image& frame) {
  constexpr std::size_t kRowsApart = 16;
  std::vector<float> row(io::width_of(frame));
  std::uint64_t sum = 0;
  for (std::size_t at = 0; at < frame.size(); at += kRowsApart * row.size()) {
    for (std::size_t x = 0; x < row.size(); ++x) row[x] = frame.at(at + x);
    sum = 31 * sum + std::hash<std::string_view>()(
                         {reinterpret_cast<const char*>(row.data()), row.size() * sizeof(float)});
  }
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
