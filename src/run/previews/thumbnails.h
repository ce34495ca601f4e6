#pragma once

#include <deque>

#include "run/previews/preview.h"

namespace bipole::run {

/// The latest frames of a clip, at the size of a panel.
class Thumbnails {
 public:
  explicit Thumbnails(int frames_needed) : frames_needed_(frames_needed) {}

  void add(const io::Image& frame) {
    latest_.emplace_back();
    if (std::ssize(latest_) > frames_needed_) {
      latest_.back() = std::move(latest_.front());
      latest_.pop_front();
    }
    make_thumbnail(frame, latest_.back());
  }
  /// A result is shown beside the first of the frames that it needs.
  void give(Result& result, bool is_past_the_end) const {
    if (latest_.empty()) return;
    const Array& shown = is_past_the_end ? latest_.back() : latest_.front();
    result.thumbnail.resize(shown.shape);
    copy_bytes(shown.values.data(), shown.values.size() * sizeof(float), result.thumbnail.values.data());
  }

 private:
  int frames_needed_;
  std::deque<Array> latest_;
};

}  // namespace bipole::run
