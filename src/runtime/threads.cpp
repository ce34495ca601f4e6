#include "runtime/threads.h"

#include <hwy/cache_control.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <cstdlib>
#include <ctime>
#include <exception>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "runtime/host_limits.h"
#include "runtime/stopwatch.h"

namespace bipole {
namespace {

/// Where threads wait for a change.
class Event {
 public:
  /// Kernels follow each other within microseconds, and waking a sleeper takes tens. So a thread may first
  /// stay awake, but lets any other that wants the core go ahead.
  template <class Condition>
  void wait_until(const Condition& holds, bool stays_awake = true) {
    constexpr int kSpins = 64;
    constexpr double kSecondsAwake = 200e-6;
    for (const Stopwatch watch; stays_awake && watch.seconds() < kSecondsAwake; std::this_thread::yield()) {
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

thread_local bool is_at_work = false, is_in_bands = false;
thread_local double seconds_in_bands = 0;

double processor_seconds() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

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
    spawn(threads - 1);
    take_tasks_ = &take_tasks;
    threads_ = threads;
    expects_more_ = !is_in_bands;
    inside_ = kOpen;
    ++jobs_;
    for_a_job_.announce();
    take_tasks(0);
    if ((inside_ -= kOpen) != 0) for_the_helpers_.wait_until([&] { return inside_ == 0; });
  }

 private:
  static constexpr int kOpen = 1 << 30;

  void spawn(int count) try {
    while (std::ssize(helpers_) < count)
      helpers_.emplace_back(&Pool::help, this, static_cast<int>(helpers_.size()) + 1);
  } catch (const std::system_error&) {
    // The system allows no more threads, and those that there are take all the tasks.
  }

  void help(int thread) {
    is_at_work = true;
    for (unsigned seen = 0; !is_closing_;) {
      for_a_job_.wait_until([&] { return jobs_ != seen || is_closing_; }, expects_more_);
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
  Event for_a_job_, for_the_helpers_;
  const std::function<void(int)>* take_tasks_ = nullptr;
  int threads_ = 0;
  std::atomic<unsigned> jobs_ = 0;
  std::atomic<int> inside_ = 0;  ///< the helpers at work, plus `kOpen` while more may join
  std::atomic<bool> is_closing_ = false, expects_more_ = true;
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

void in_bands(int rows, std::int64_t cells_per_row, const std::function<void(int, int)>& work) {
  // Such passes are bound by memory, which a few cores keep busy.
  constexpr std::int64_t kLeastCells = 1 << 15, kMostThreads = 8, kBandsForAThread = 4;
  const std::int64_t threads = std::min<std::int64_t>(default_threads(), kMostThreads);
  const auto bands = static_cast<int>(
      std::min({rows * cells_per_row / kLeastCells, threads * kBandsForAThread, std::int64_t{rows}}));
  if (bands <= 1 || threads == 1 || is_at_work) return work(0, rows);
  const auto start = [&](std::int64_t band) { return static_cast<int>(band * rows / bands); };
  const double before = processor_seconds();
  const auto leave = [before](bool* flag) {
    *flag = false;
    seconds_in_bands += processor_seconds() - before;
  };
  is_in_bands = true;
  const std::unique_ptr<bool, decltype(leave)> inside(&is_in_bands, leave);
  in_parallel(
      0, bands, [&](int band) { work(start(band), start(band + 1)); }, static_cast<int>(threads));
}

double serial_seconds() { return processor_seconds() - seconds_in_bands; }

}  // namespace bipole
