#include "runtime/timeline.h"

#include <algorithm>
#include <utility>

namespace bipole {

void Timeline::run(Event event, std::int64_t times) {
  const auto found = routines_.find(event);
  if (found == routines_.end()) return;
  if (found->second.size() == 1) return workspace_->run(found->second[0], static_cast<int>(times));
  for (std::int64_t time = 0; time < times; ++time) {
    for (const Routine routine : found->second) workspace_->run(routine);
  }
}

void Timeline::reset() { frames_ = loops_ = on_frame_ = 0; }

void Timeline::finish_frame() {
  const bool is_timed = clock_.is_timed && clock_.frame_ms > 0 && finishes_frames_;
  if (frames_ < clock_.frames_needed || !(clock_.has_time_limit() || is_timed)) return;
  const int due = clock_.frame_loops(INT32_MAX, frames_ - clock_.frames_needed);
  if (on_frame_ < due) iterate(due - static_cast<int>(on_frame_));
}

bool Timeline::begin_frame() {
  const bool is_special = frames_ == 1 && routines_.contains(Event::kFirstResult);
  run(frames_ == 0 ? Event::kFirstFrame : is_special ? Event::kFirstResult : Event::kNextFrame);
  is_changed_ = ++frames_ < clock_.frames_needed;
  if (is_changed_) return false;
  is_recorded_ = false;
  loops_ = clock_.restarts ? 1 : loops_ + 1;
  on_frame_ = 1;
  iterate(clock_.loops_at_once - 1);
  return true;
}

void Timeline::run_loops(Event event, std::int64_t count) {
  if (count == 0) return;
  if (std::exchange(is_changed_, false)) run(Event::kChange);
  is_recorded_ = false;
  loops_ += count;
  on_frame_ += count;
  run(event, count);
}

void Timeline::iterate(int loops) {
  if (!clock_.has_time_limit()) return run_loops(Event::kLoop, loops);
  const std::int64_t end = on_frame_ + loops, sensing = clock_.sense_steps / clock_.loop_steps;
  while (on_frame_ < std::min(end, sensing)) {
    const std::int64_t shown = on_frame_ % clock_.film_loops;
    if (shown == 0) {
      run(Event::kSameFrame);
      note_change();
    }
    run_loops(Event::kLoop, std::min(std::min(end, sensing) - on_frame_, clock_.film_loops - shown));
  }
  if (on_frame_ == sensing && end > sensing) run(Event::kRest);
  run_loops(Event::kLoopAtRest, end - on_frame_);
}

void Timeline::prepare_to_read() {
  if (!std::exchange(is_recorded_, true)) run(Event::kRead);
}

void Timeline::decide() {
  run(Event::kDecisionStart);
  run(Event::kDecisionStep, clock_.decision_steps);
}

}  // namespace bipole
