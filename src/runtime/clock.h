#pragma once

#include <cstdint>

namespace bipole {

/// How a model's loops fall on its frames. A run ends with its input, unless it has a time limit, as a trial
/// has.
struct Clock {
  int frames_needed = 1;            ///< for the first result
  bool repeats_last_frame = false;  ///< so that each frame has a result
  bool restarts = false;            ///< on each frame
  int image_loops = 1;              ///< on an input that has no more frames than it must
  int film_loops = 1;               ///< on each frame of a longer one
  int loops_at_once = 1;            ///< that count as a frame's first
  double dt = 1;
  double frame_ms = 0;    ///< 0 if the frame rate is not known
  bool is_timed = false;  ///< `dt` is in ms, and the frame rate takes the place of `film_loops`

  // A time limit, and what goes with it, in steps of `dt` ms.
  int steps = 0;
  int frame_steps = 1;
  int sense_steps = 0;  ///< after a new frame; a whole number of loops
  int stride = 1;       ///< of one run of the loop's equations, and between the samples of a history
  int period = 1;       ///< such runs in a loop
  int loop_steps = 1;
  int display = 0;  ///< the side that the frames must have, or 0
  int decision_steps = 0, samples = 1;

  bool has_time_limit() const { return steps > 0; }
  double step_ms() const { return has_time_limit() ? dt : 0; }
  int least_frames() const { return repeats_last_frame ? 1 : frames_needed; }
  bool is_film(int frames) const { return has_time_limit() || frames > least_frames(); }
  /// On the frame that gives this result. Throws InputError if that takes a frame rate, and there is none.
  int frame_loops(int frames, std::int64_t result = 0) const;
  /// Those whose middles lie between two times in ms; at least one.
  int loops_between(double start, double end) const;
  /// From one step that an observer sees to the next, or 0 if that is not known.
  double observed_ms(int frames) const;
  /// The loops that follow the first on the last frame. Throws InputError if the frames do not fit the time.
  int loops_after(int frames) const;
  /// Whether an observer sees each loop, and not only each frame's last.
  bool observes_loops(int frames) const { return has_time_limit() || is_timed || !is_film(frames); }
  int observations(int frames) const;
};

}  // namespace bipole
