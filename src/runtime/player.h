#pragma once

#include <climits>
#include <cstdint>
#include <functional>

#include "runtime/clock.h"

namespace bipole {

/// Takes a model through its input, with the loops that its clock asks for. Runs and experiments share it.
class Player {
 public:
  struct Controls {
    std::function<bool()> has_next_frame;
    /// Shows it, or else the last one again, with one loop. Returns whether there is a result.
    std::function<bool(bool is_new)> show;
    std::function<void(int loops)> iterate;
    /// Of the frame that has just been shown, if the caller knows better than the clock.
    std::function<int()> frame_loops{};
  };

  /// `frames` need only tell an image from a film.
  Player(const Clock& clock, int frames, Controls controls);

  /// Runs to the next result, but at most so many loops. Returns false if the run had ended.
  bool advance(int most_loops = INT_MAX);
  /// The loops that this player has run.
  std::int64_t loops() const { return loops_; }
  /// Whether it has shown the last frame again.
  bool is_past_the_end() const { return is_past_the_end_; }

 private:
  bool show_until_a_result();
  bool begin_frame();

  Clock clock_;
  Controls controls_;
  int frames_, result_loops_;
  std::int64_t loops_ = 0, shown_ = 0, left_on_frame_ = 0;
  bool is_past_the_end_ = false;
};

}  // namespace bipole
