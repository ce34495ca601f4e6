#include "kernels/cpu/team.h"

#include <omp.h>

#include <algorithm>
#include <atomic>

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
  if (planning()) {
    floats_each_ = std::max(floats_each_, (scratch_floats / kRowAlignment + 1) * kRowAlignment);
    common_trials_ = common_trials_ < 0 || common_trials_ == shape.trials ? shape.trials : 0;
    return;
  }
  if (only_trial_ >= 0) {
    for (int index = 0; index < count; ++index) call(closure, only_trial_, index, scratch_);
    return;
  }
  const std::int64_t total = std::int64_t{shape.trials} * count;
  const auto run = [&](std::int64_t task, int thread) {
    call(closure, static_cast<int>(task / count), static_cast<int>(task % count),
         scratch_ + thread * floats_each_);
  };
  if (threads_ == 1 || total == 1) {
    for (std::int64_t task = 0; task < total; ++task) run(task, 0);
    return;
  }
#pragma omp parallel num_threads(threads_)
  {
    const FlushDenormals flush;
#pragma omp for schedule(dynamic) nowait
    for (std::int64_t task = 0; task < total; ++task) run(task, omp_get_thread_num());
    // Streaming stores are weakly ordered.
    std::atomic_thread_fence(std::memory_order_seq_cst);
  }
}

}  // namespace bipole::cpu
