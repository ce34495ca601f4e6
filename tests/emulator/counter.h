// Counts what the translated kernels do, warp by warp. These are counts of PTX, and say nothing of time.
#pragma once

#include <map>

#include "ptx.h"

namespace emulator {

struct Work {
  double launches = 0;
  double instructions = 0;  ///< once for each warp that has a thread which runs them
  double arithmetic = 0;
  double requests = 0, sectors = 0;        ///< of global memory; a sector has 32 bytes
  double shared_requests = 0, passes = 0;  ///< of shared memory; each bank conflict takes one more pass
};

/// While one lives, only a few blocks of each launch run, and stand for all. Results are then meaningless,
/// new memory is zero, and cuFFT does nothing.
class Counter {
 public:
  Counter();
  Counter(const Counter&) = delete;
  Counter& operator=(const Counter&) = delete;
  ~Counter();

  /// Null if there is none.
  static Counter* current();
  struct Launch {
    std::size_t blocks;
    std::function<void(std::size_t block)> run;
  };
  /// A graph's node is sampled only once, into `known`.
  void count(const ptx::Kernel& kernel, const Launch& launch, Work& known);

  Work work;
  std::map<std::string, Work> by_kernel;
  bool is_paused = false;  ///< no kernel runs
};

}  // namespace emulator
