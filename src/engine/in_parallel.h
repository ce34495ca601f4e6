#pragma once

#include <atomic>
#include <exception>
#include <mutex>

namespace bipole {

/// Calls `work(i)` for every i from `first` up to `end`, on all threads. Of those that throw, the lowest
/// one's exception is passed on.
template <class Work>
void in_parallel(int first, int end, const Work& work) {
  std::mutex mutex;
  std::atomic<int> first_failure = end;
  std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic) if (end - first > 1)
  for (int i = first; i < end; ++i) {
    try {
      if (i < first_failure) work(i);
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (i < first_failure) {
        first_failure = i;
        failure = std::current_exception();
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace bipole
