// The threads that all parallel work shares. They give their cores up when idle, and nobody waits for one
// that has not started, so other processes on the machine cost only the time that they take.
#pragma once

#include <functional>

namespace bipole {

/// As many as the process has cores for, or what OMP_NUM_THREADS says.
int default_threads();

/// Calls `take_tasks(0)` on this thread, and `take_tasks(i)` on those of the helpers from 1 up to `threads`
/// that start before it ends. So each call must go on until no task is left. It must not throw.
void run_together(int threads, const std::function<void(int thread)>& take_tasks);

/// Calls `work(i)` for every i from `first` up to `end`. Of those that throw, the lowest one's exception is
/// passed on.
void in_parallel(int first, int end, const std::function<void(int)>& work, int threads = default_threads());

}  // namespace bipole
