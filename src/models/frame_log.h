#pragma once

#include <cstring>
#include <vector>

#include "runtime/transfers.h"

namespace bipole {

/// What a model has been shown since its start, as long as that is little. With it, a name that was not kept
/// can be computed after all.
class FrameLog {
 public:
  struct Entry {
    std::vector<char> bytes;
    std::vector<float> levels;
    int value_bytes;
    std::int64_t loops = 0;  ///< after the frame's first

    FrameView view() const {
      FrameView frame;
      frame.data = bytes.data();
      frame.value_bytes = value_bytes;
      frame.levels = levels.empty() ? nullptr : levels.data();
      return frame;
    }
  };

  void add(const FrameView& frame, std::int64_t cells) {
    constexpr std::int64_t kMostBytes = 16 << 20;
    const std::int64_t size = cells * frame.value_bytes;
    bytes_ += size + std::int64_t{sizeof(float)} * frame.level_count() + std::int64_t{sizeof(Entry)};
    if (!is_whole_ || frame.data == nullptr || frame.is_on_gpu || bytes_ > kMostBytes) return give_up();
    const auto* first = static_cast<const char*>(frame.data);
    entries_.push_back({.bytes = {first, first + size},
                        .levels = {frame.levels, frame.levels + frame.level_count()},
                        .value_bytes = frame.value_bytes});
  }
  void add_loops(int loops) {
    if (!entries_.empty()) entries_.back().loops += loops;
  }
  void give_up() {
    is_whole_ = false;
    entries_ = {};
  }

  bool is_whole() const { return is_whole_; }
  const std::vector<Entry>& entries() const { return entries_; }

 private:
  std::vector<Entry> entries_;
  std::int64_t bytes_ = 0;
  bool is_whole_ = true;
};

}  // namespace bipole
