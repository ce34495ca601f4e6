#pragma once

#include <deque>

#include "run/previews/preview.h"

namespace bipole::run {

/// The latest frames of a clip, at the size of a panel.
class Thumbnails {
 public:
  explicit Thumbnails(int frames_needed) : frames_needed_(frames_needed) {}

  void add(const io::Image& frame) {
    if (std::ssize(latest_) == frames_needed_) latest_.pop_front();
    make_thumbnail(frame, latest_.emplace_back());
  }
  /// A result is shown beside the first of the frames that it needs. Empty if none was added.
  Array of_result(bool is_past_the_end) const {
    if (latest_.empty()) return {};
    return is_past_the_end ? latest_.back() : latest_.front();
  }

 private:
  int frames_needed_;
  std::deque<Array> latest_;
};

}  // namespace bipole::run
