#include "kernels/cpu/team.h"

#include <algorithm>
#include <array>
#include <atomic>

#include "runtime/threads.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace bipole::cpu {

#ifdef __x86_64__
FlushDenormals::FlushDenormals() : saved_(_mm_getcsr()) {
  constexpr unsigned kFlushInputsAndResults = 0x8040;
  _mm_setcsr(static_cast<unsigned>(saved_) | kFlushInputsAndResults);
}
FlushDenormals::~FlushDenormals() { _mm_setcsr(static_cast<unsigned>(saved_)); }
#else
// Other processors compute denormals at full speed.
FlushDenormals::FlushDenormals() = default;
FlushDenormals::~FlushDenormals() = default;
#endif

void Team::share(const Shape& shape, int count, std::size_t scratch_floats, const void* closure, Call call) {
  const std::int64_t total = std::int64_t{shape.trials} * count;
  const auto threads = static_cast<int>(std::min<std::int64_t>(threads_, total));
  const std::size_t stride = (scratch_floats / kRowAlignment + 1) * kRowAlignment;
  if (planning_) {
    floats_each_ = std::max(floats_each_, stride);
    floats_ = std::max(floats_, stride * threads);
    common_trials_ = common_trials_ < 0 || common_trials_ == shape.trials ? shape.trials : 0;
    return;
  }
  if (only_trial_ >= 0) {
    for (int index = 0; index < count; ++index) call(closure, only_trial_, index, scratch_);
    return;
  }
  const auto run = [&](std::int64_t task, int thread) {
    call(closure, static_cast<int>(task / count), static_cast<int>(task % count), scratch_ + thread * stride);
  };
  if (threads == 1) {
    for (std::int64_t task = 0; task < total; ++task) run(task, 0);
    return;
  }
  // Each thread starts on a run of its own, whose cells it may still have in cache, and then helps the
  // others.
  struct alignas(64) Run {
    std::atomic<std::int64_t> taken = 0;
  };
  std::array<Run, 16> runs;
  const int run_count = std::min<int>(threads, runs.size());
  const auto take_tasks = [&](int thread) {
    const FlushDenormals flush;
    for (int i = 0; i < run_count; ++i) {
      const int which = (thread * run_count / threads + i) % run_count;
      const std::int64_t first = total * which / run_count, end = total * (which + 1) / run_count;
      for (std::int64_t task = 0; (task = first + runs[which].taken++) < end;) run(task, thread);
    }
    // Streaming stores are weakly ordered.
    std::atomic_thread_fence(std::memory_order_seq_cst);
  };
  run_together(threads, std::cref(take_tasks));
}

}  // namespace bipole::cpu
