#pragma once

#include <cstddef>
#include <cstdint>

#include "runtime/field.h"

namespace bipole::cpu {

/// Runs a kernel's tasks on threads. Tasks write disjoint cells, and a cell's arithmetic does not depend
/// on its task: results are bit-equal however the work is cut and shared out.
class Team {
 public:
  /// Runs nothing; it records what the kernels would need.
  static Team planner(int threads) {
    Team team(threads, nullptr);
    team.planning_ = true;
    return team;
  }
  /// `scratch` is what a planner asked for.
  Team(int threads, float* scratch) : threads_(threads), scratch_(scratch) {}

  /// Calls `task(trial, index, scratch)` for each of `count` tasks in each trial of `shape`.
  template <class Task>
  void for_each(const Shape& shape, int count, std::size_t scratch_floats, const Task& task) {
    share(shape, count, scratch_floats, &task, [](const void* closure, int trial, int index, float* scratch) {
      (*static_cast<const Task*>(closure))(trial, index, scratch);
    });
  }

  /// A team of one thread that computes only this trial.
  static Team for_trial(int trial, float* scratch) {
    Team team(1, scratch);
    team.only_trial_ = trial;
    return team;
  }

  int threads() const { return threads_; }
  /// Planned scratch memory: the most for one task, and the most for all threads together.
  std::size_t floats_each() const { return floats_each_; }
  std::size_t floats() const { return floats_; }
  /// The trial count that all planned kernels have in common, or 0.
  int common_trials() const { return common_trials_; }

 private:
  using Call = void (*)(const void*, int, int, float*);
  void share(const Shape& shape, int count, std::size_t scratch_floats, const void* closure, Call call);

  int threads_;
  float* scratch_;
  bool planning_ = false;
  std::size_t floats_each_ = 0, floats_ = 0;
  int only_trial_ = -1;
  int common_trials_ = -1;
};

/// Treats denormal floats as zero on this thread while it lives: blank input would otherwise be slow.
class FlushDenormals {
 public:
  FlushDenormals();
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
  ~FlushDenormals();

 private:
  std::uint64_t saved_ = 0;
};

}  // namespace bipole::cpu
