#include "runtime/player.h"

#include <algorithm>
#include <utility>

namespace bipole {

/// Under a time limit there is a result in the middle of each frame too, if a loop ends there.
Player::Player(const Clock& clock, int frames, Controls controls)
    : clock_(clock),
      controls_(std::move(controls)),
      frame_loops_(clock.frame_loops(frames)),
      result_loops_(frame_loops_ / (clock.has_time_limit() && frame_loops_ % 2 == 0 ? 2 : 1)) {}

bool Player::show_until_a_result() {
  while (true) {
    const bool is_new = controls_.has_next_frame();
    if (!is_new && (!clock_.repeats_last_frame || std::exchange(is_past_the_end_, true))) return false;
    if (controls_.show(is_new)) return true;
  }
}

bool Player::advance(int most_loops) {
  const std::int64_t next_result = (loops_ / result_loops_ + 1) * result_loops_;
  const std::int64_t end = std::min(loops_ + most_loops, next_result);
  if (left_on_frame_ == 0) {
    const std::int64_t left =
        clock_.has_time_limit() ? clock_.steps / clock_.loop_steps - loops_ : frame_loops_;
    if (left == 0 && controls_.has_next_frame())
      clock_.loops_after(static_cast<int>((loops_ - 1) / frame_loops_) + 2);
    if (left == 0) return false;
    if (show_until_a_result()) {
      left_on_frame_ = std::min<std::int64_t>(left, frame_loops_) - 1;
      ++loops_;
    } else {
      if (!clock_.has_time_limit()) return false;
      left_on_frame_ = left;
    }
  }
  const std::int64_t count = std::min(end - loops_, left_on_frame_);
  controls_.iterate(static_cast<int>(count));
  loops_ += count;
  left_on_frame_ -= count;
  return true;
}

}  // namespace bipole
