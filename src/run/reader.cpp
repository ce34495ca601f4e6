#include "run/reader.h"

#include <numeric>
#include <utility>

#include "runtime/stopwatch.h"
#include "runtime/threads.h"

namespace bipole::run {
namespace {

/// Fills in what a sample of the frame's rows tells. `rows` holds those of the frame before.
void look_at(Frame& frame, std::vector<float>& rows) {
  constexpr std::size_t kRowsApart = 16;
  const io::Image& pixels = frame.pixels;
  const std::size_t width = io::width_of(pixels), apart = kRowsApart * width;
  std::vector<std::uint64_t> hashes((pixels.size() + apart - 1) / apart);
  std::vector<float> changes(hashes.size());
  const bool is_first = rows.empty();
  rows.resize(hashes.size() * width);
  in_bands(static_cast<int>(hashes.size()), io::width_of(pixels), [&](int first, int end) {
    for (int i = first; i < end; ++i) {
      float* row = &rows[i * width];
      float change = 0;
      for (std::size_t x = 0; x < width; ++x) {
        const float value = pixels.at(i * apart + x);
        change += std::abs(value - std::exchange(row[x], value));
      }
      changes[i] = change;
      hashes[i] = std::hash<std::string_view>()({reinterpret_cast<const char*>(row), width * sizeof(float)});
    }
  });
  for (const std::uint64_t hash : hashes) frame.checksum = 31 * frame.checksum + hash;
  frame.change = is_first ? 0 : std::reduce(changes.begin(), changes.end());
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
  std::vector<float> sampled_rows;
  for (std::int64_t index = 0; index < end && !stopping_; ++index) {
    std::optional<io::Image> frame = index < first ? io::Image() : spare_.pop();
    if (!frame) return;
    const Stopwatch watch;
    const bool found = index < first ? source.skip() : source.next(*frame);
    seconds_ += watch.seconds();
    if (!found) return;
    if (index < first) continue;
    Frame decoded{.pixels = std::move(*frame), .time = source.time()};
    look_at(decoded, sampled_rows);
    serial_seconds_ = bipole::serial_seconds();
    decoded_.push(std::move(decoded));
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
