// The interpreter of op::Pointwise, for a region that the driver cannot compile. A thread runs it on a
// quad, so that four cells share the choice of each instruction.
#pragma once

#include "kernels/cuda/cells.h"
#include "kernels/cuda/quads.h"

namespace bipole::cuda {

/// The threads are as few as have room for their slots, and take the quads in turns.
struct Strips {
  op::Pointwise op;
  const float* sources;
  std::int64_t source_stride, sources_of_a_trial;
  float* slots;
  int threads;
  Divisor row_stride, quads, parts;

  BIPOLE_ANYWHERE int count() const { return quads.value * parts.value; }
  BIPOLE_ANYWHERE int trials_at_once() const { return threads > count() ? threads / count() : 1; }
};

BIPOLE_CELL void run_tile(const Strips& job, At tile) {
  const int thread = tile.x * kBlockThreads + thread_number(), count = job.count(),
            at_once = job.trials_at_once();
  const int first_trial = thread / count;
  if (first_trial >= at_once) return;
  for (int trial = first_trial; trial < job.op.grid.trials; trial += at_once) {
    for (int number = thread - first_trial * count; number < count; number += job.threads) {
      const auto [part, quad] = job.quads.split(number);
      const auto [y, x] = job.row_stride.split(kQuad * quad);
      Machine<kQuad>::run(job.op,
                          {trial, y, x, kQuad * quad, job.slots + kQuad * thread, kQuad * job.threads,
                           job.sources + trial * job.sources_of_a_trial + kQuad * quad, job.source_stride},
                          job.op.start[part], job.op.start[part + 1]);
    }
  }
}

}  // namespace bipole::cuda
