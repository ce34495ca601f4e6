#pragma once

#include <map>

#include "runtime/workspace.h"

namespace bipole {

/// The routines of a whole run in their order, so that they can be gone through backwards. The run is cut
/// into segments. The state is stored at the start of each, and a segment is run again, with what the
/// backward routines need kept, just before its turn. So memory grows as the root of the run's length.
class Tape {
 public:
  explicit Tape(Workspace& workspace) : workspace_(workspace) {}

  using Fields = std::vector<const Field*>;
  /// What a routine writes.
  struct Writes {
    Fields state{};    ///< which later routines read
    Fields needed{};   ///< those of them that a backward routine reads, as they were before
    Fields results{};  ///< which only its own backward routine reads, as they were after
  };
  void describe(Routine forward, Routine backward, Writes writes);

  /// Notes the routines that `play` asks for, and runs none. Then it takes the memory.
  void record(const std::function<void()>& play);
  /// While it records, the place of the next routine.
  int place() const { return static_cast<int>(routines_.size()); }

  using Visit = std::function<void(int place)>;
  /// `before` is called ahead of each routine, also when that is run again.
  void run_forward(const Visit& before, bool is_kept);
  /// After a forward run that was kept. `after` is called behind each backward routine.
  void run_backward(const Visit& before, const Visit& after);

 private:
  struct Kind {
    Routine backward;
    Writes writes;
  };
  struct Store {
    Routine save_before, save_after, restore;
  };

  /// The most that one segment of this length has of each routine.
  std::map<int, int> most_in_a_segment(int length) const;
  int best_length() const;
  Fields whole_state() const;
  Store store_for(const Fields& before, const Fields& after);
  void run_segment(int segment, const Visit& before, bool is_kept);

  Workspace& workspace_;
  std::map<int, Kind> kinds_;  // by the forward routine's index
  std::vector<Routine> routines_;
  int length_ = 1;  // of a segment
  std::vector<Store> checkpoints_;
  std::map<int, std::vector<Store>> stores_;  // for each routine's turns within a segment
};

}  // namespace bipole
