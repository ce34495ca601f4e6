#include "run/reader.h"

#include "engine/stopwatch.h"

namespace bipole::run {

Reader::Reader(io::FrameSource& source, std::int64_t first, std::int64_t end) {
  // The other buffers join at the first look beyond this frame, which comes after the memory check.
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
    std::optional<Array> frame = index < first ? Array() : spare_.pop();
    if (!frame) return;
    const Stopwatch watch;
    const bool found = index < first ? source.skip() : source.read(*frame);
    seconds_ += watch.seconds();
    if (!found) return;
    if (index >= first) decoded_.push(std::move(*frame));
  }
}

bool Reader::has_more_than(std::size_t count) {
  for (; count > 0 && buffers_ < kBuffers; ++buffers_) spare_.push({});
  while (ahead_.size() <= count) {
    std::optional<Array> frame = decoded_.pop();
    if (!frame) return error_ != nullptr;
    ahead_.push_back(std::move(*frame));
  }
  return true;
}

const Array* Reader::peek(std::size_t skipped) {
  if (!has_more_than(skipped)) return nullptr;
  if (ahead_.size() <= skipped) std::rethrow_exception(error_);
  return &ahead_[skipped];
}

std::optional<Array> Reader::next() {
  if (peek() == nullptr) return std::nullopt;
  std::optional<Array> frame = std::move(ahead_.front());
  ahead_.pop_front();
  return frame;
}

void Reader::stop() {
  stopping_ = true;
  spare_.close();
  if (thread_.joinable()) thread_.join();
}

}  // namespace bipole::run
