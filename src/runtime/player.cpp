#include "runtime/player.h"

#include <algorithm>
#include <utility>

namespace bipole {

/// Under a time limit there is a result in the middle of each frame too, if a loop ends there.
Player::Player(const Clock& clock, int frames, Controls controls)
    : clock_(clock),
      controls_(std::move(controls)),
      frames_(frames),
      result_loops_(clock.frame_loops(frames)) {
  result_loops_ /= result_loops_ % 2 == 0 ? 2 : 1;
}

bool Player::show_until_a_result() {
  while (true) {
    const bool is_new = controls_.has_next_frame();
    if (!is_new && (!clock_.repeats_last_frame || std::exchange(is_past_the_end_, true))) return false;
    if (controls_.show(is_new)) return true;
  }
}

bool Player::begin_frame() {
  const std::int64_t left = clock_.has_time_limit() ? clock_.steps / clock_.loop_steps - loops_ : INT_MAX;
  if (left == 0 && controls_.has_next_frame())
    clock_.loops_after(static_cast<int>((loops_ - 1) / clock_.film_loops) + 2);
  if (left == 0) return false;
  if (!show_until_a_result()) {
    left_on_frame_ = clock_.has_time_limit() ? left : 0;
    return clock_.has_time_limit();
  }
  const int own = controls_.frame_loops ? controls_.frame_loops() : clock_.frame_loops(frames_, shown_);
  left_on_frame_ = std::min<std::int64_t>(left, own) - 1;
  ++shown_;
  ++loops_;
  return true;
}

bool Player::advance(int most_loops) {
  std::int64_t end = loops_ + most_loops;
  if (clock_.has_time_limit()) end = std::min(end, (loops_ / result_loops_ + 1) * result_loops_);
  if (left_on_frame_ == 0 && !begin_frame()) return false;
  const std::int64_t count = std::min(end - loops_, left_on_frame_);
  controls_.iterate(static_cast<int>(count));
  loops_ += count;
  left_on_frame_ -= count;
  return true;
}

}  // namespace bipole
