#include "runtime/clock.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bipole/error.h"

namespace bipole {

int Clock::loops_between(double start, double end) const {
  return static_cast<int>(std::clamp(std::round(end / dt) - std::round(start / dt), 1.0, 1e9));
}

int Clock::frame_loops(int frames, std::int64_t result) const {
  if (!is_timed || (!is_film(frames) && image_loops > 0)) return is_film(frames) ? film_loops : image_loops;
  if (frame_ms == 0) {
    throw InputError(fmt::format(
        "the model's time is in ms, and the input has no times; give {}`set=display.frame_rate=N`",
        is_film(frames) ? "" : "`set=image_ms=N` or "));
  }
  return loops_between(static_cast<double>(result) * frame_ms, static_cast<double>(result + 1) * frame_ms);
}

double Clock::observed_ms(int frames) const {
  return has_time_limit() || is_timed ? dt * loop_steps : is_film(frames) ? frame_ms : 0;
}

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
  if (is_timed && is_film(frames) && frame_ms > 0)
    return loops_between(0, (earlier_results + 1.0) * frame_ms);
  return observes_loops(frames) ? loops_after(frames) + 1 + earlier_results * film_loops
                                : earlier_results + 1;
}

}  // namespace bipole
