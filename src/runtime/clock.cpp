#include "runtime/clock.h"

#include <fmt/core.h>

#include "bipole/error.h"

namespace bipole {

int Clock::loops_after(int frames) const {
  if (!has_time_limit()) return frame_loops(frames) - 1;
  const std::int64_t left = steps - std::int64_t{frames - 1} * frame_steps;
  if (left <= 0)
    throw InputError(fmt::format("{} frames of {} steps do not fit a trial; raise the parameter 'steps'",
                                 frames, frame_steps));
  return static_cast<int>(left) / loop_steps - 1;
}

int Clock::observations(int frames) const {
  const int earlier_results = frames - least_frames();
  return observes_loops(frames) ? loops_after(frames) + 1 + earlier_results * film_loops
                                : earlier_results + 1;
}

}  // namespace bipole
