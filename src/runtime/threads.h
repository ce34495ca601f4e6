// The threads that all parallel work shares. They give their cores up when idle, and nobody waits for one
// that has not started, so other processes on the machine cost only the time that they take.
#pragma once

#include <cstdint>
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

/// For a pass over a picture beside the model's own work: calls `work(first, end)` for bands that together
/// hold the rows. A small picture is one band. Exceptions are passed on as by `in_parallel`.
void in_bands(int rows, std::int64_t cells_per_row, const std::function<void(int first, int end)>& work);

/// The processor time of the calling thread so far, without that in `in_bands`: what more cores cannot
/// shorten.
double serial_seconds();

}  // namespace bipole
