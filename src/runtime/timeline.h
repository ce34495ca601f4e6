#pragma once

#include <map>

#include "runtime/clock.h"
#include "runtime/workspace.h"

namespace bipole {

/// Runs a model's programs, each when it is due. Each event is one routine, which on a GPU is one launch,
/// unless a gradient needs its blocks apart.
class Timeline {
 public:
  enum class Event {
    kFirstFrame,   ///< these three include the frame's first loop, if it gets one
    kFirstResult,  ///< if the second frame differs from the later ones
    kNextFrame,
    kSameFrame,  ///< a frame has lasted its steps, and no other has come
    kChange,     ///< of the frame, the attention map or a parameter, before the next loop
    kLoop,
    kRest,  ///< the senses stop
    kLoopAtRest,
    kRead,
    kDecisionStart,
    kDecisionStep,
  };

  Timeline() = default;
  Timeline(const Clock& clock, std::map<Event, std::vector<Routine>> routines, Workspace& workspace)
      : clock_(clock), workspace_(&workspace), routines_(std::move(routines)) {}

  void reset();
  /// From now on the caller counts the loops of each frame, as it must if their times are uneven.
  void leave_frames_to_caller() { finishes_frames_ = false; }
  /// Leaves the last frame on until its steps are over.
  void finish_frame();
  /// For a frame that has been uploaded. Returns whether there is a result.
  bool begin_frame();
  void iterate(int loops);
  void note_change() { is_changed_ = true; }
  /// So that each history ends with the present.
  void prepare_to_read();
  void decide();

  const Clock& clock() const { return clock_; }
  std::int64_t frames() const { return frames_; }
  /// Since the start, or since the frame if the model restarts on each.
  std::int64_t loops() const { return loops_; }
  /// All that its course depends on.
  std::vector<std::int64_t*> counters() { return {&frames_, &loops_, &on_frame_}; }

 private:
  void run(Event event, std::int64_t times = 1);
  void run_loops(Event event, std::int64_t count);

  Clock clock_;
  Workspace* workspace_ = nullptr;
  std::map<Event, std::vector<Routine>> routines_;
  std::int64_t frames_ = 0, loops_ = 0, on_frame_ = 0;
  bool is_changed_ = true, is_recorded_ = false, finishes_frames_ = true;
};

}  // namespace bipole
