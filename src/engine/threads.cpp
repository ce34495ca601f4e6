#include "engine/threads.h"

#include <hwy/cache_control.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <cstdlib>
#include <exception>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "engine/host_limits.h"
#include "engine/stopwatch.h"

namespace bipole {
namespace {

/// Where threads wait for a change.
class WaitingRoom {
 public:
  /// Kernels follow each other within microseconds, and waking a sleeper takes tens. So a thread first stays
  /// awake, but lets any other that wants the core go ahead.
  template <class Condition>
  void wait_until(const Condition& holds) {
    constexpr int kSpins = 64;
    constexpr double kSecondsAwake = 200e-6;
    for (const Stopwatch watch; watch.seconds() < kSecondsAwake; std::this_thread::yield()) {
      for (int spin = 0; spin < kSpins; ++spin) {
        if (holds()) return;
        hwy::Pause();
      }
    }
    std::unique_lock lock(mutex_);
    ++sleepers_;
    changed_.wait(lock, holds);
    --sleepers_;
  }

  void announce() {
    if (sleepers_ == 0) return;
    const std::lock_guard lock(mutex_);
    changed_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<int> sleepers_ = 0;
};

thread_local bool is_at_work = false;

/// The helpers of one calling thread.
class Pool {
 public:
  Pool() = default;
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  ~Pool() {
    is_closing_ = true;
    ++jobs_;
    for_a_job_.announce();
    for (std::thread& helper : helpers_) helper.join();
  }

  void run(int threads, const std::function<void(int)>& take_tasks) {
    hire(threads - 1);
    take_tasks_ = &take_tasks;
    threads_ = threads;
    inside_ = kOpen;
    ++jobs_;
    for_a_job_.announce();
    take_tasks(0);
    if ((inside_ -= kOpen) != 0) for_the_helpers_.wait_until([&] { return inside_ == 0; });
  }

 private:
  static constexpr int kOpen = 1 << 30;

  void hire(int count) try {
    while (std::ssize(helpers_) < count)
      helpers_.emplace_back(&Pool::help, this, static_cast<int>(helpers_.size()) + 1);
  } catch (const std::system_error&) {
    // The system allows no more threads, and those that there are take all the tasks.
  }

  void help(int thread) {
    is_at_work = true;
    for (unsigned seen = 0; !is_closing_;) {
      for_a_job_.wait_until([&] { return jobs_ != seen || is_closing_; });
      seen = jobs_;
      if (!enter()) continue;
      if (thread < threads_) (*take_tasks_)(thread);
      if (--inside_ == 0) for_the_helpers_.announce();
    }
  }

  bool enter() {
    for (int inside = inside_; inside >= kOpen;) {
      if (inside_.compare_exchange_weak(inside, inside + 1)) return true;
    }
    return false;
  }

  std::vector<std::thread> helpers_;
  WaitingRoom for_a_job_, for_the_helpers_;
  const std::function<void(int)>* take_tasks_ = nullptr;
  int threads_ = 0;
  std::atomic<unsigned> jobs_ = 0;
  std::atomic<int> inside_ = 0;  ///< the helpers at work, plus `kOpen` while more may join
  std::atomic<bool> is_closing_ = false;
};

Pool& own_pool() {
  thread_local std::unique_ptr<Pool> pool;
  // A forked child, as Python's `multiprocessing` makes, has the pool but none of its threads.
  [[maybe_unused]] static const int registered =
      pthread_atfork(nullptr, nullptr, [] { [[maybe_unused]] const Pool* abandoned = pool.release(); });
  if (!pool) pool = std::make_unique<Pool>();
  return *pool;
}

}  // namespace

int default_threads() {
  static const int count = [] {
    constexpr int kMost = 1024;
    const char* asked = std::getenv("OMP_NUM_THREADS");
    const int number = asked == nullptr ? 0 : std::atoi(asked);
    return std::min(number > 0 ? number : usable_cores(), kMost);
  }();
  return count;
}

void run_together(int threads, const std::function<void(int)>& take_tasks) {
  if (threads <= 1 || is_at_work) return take_tasks(0);
  is_at_work = true;
  own_pool().run(threads, take_tasks);
  is_at_work = false;
}

void in_parallel(int first, int end, const std::function<void(int)>& work, int threads) {
  std::mutex mutex;
  std::atomic<int> next = first, first_failure = end;
  std::exception_ptr failure;
  run_together(std::min(threads, end - first), [&](int) {
    for (int i = 0; (i = next++) < first_failure;) {
      try {
        work(i);
      } catch (...) {
        const std::lock_guard lock(mutex);
        if (i > first_failure) return;
        first_failure = i;
        failure = std::current_exception();
      }
    }
  });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace bipole
