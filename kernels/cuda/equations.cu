#include <utility>

#include "kernels/cuda/cells.h"
#include "kernels/cuda/strips.h"

namespace bipole::cuda {

void run(const op::Filter& op, Queue& queue);
void run(const op::Detect& op, Queue& queue);

void run(const op::Pointwise& op, Queue& queue) {
  int planes = 0;
  for (const op::Bytecode::Source& source : op.on_host->sources) planes += op::out_of(source).features;
  const KeptField sources(op.grid.with_features(planes), queue, op.row_stride);
  for (int first = 0; op::Bytecode::Source source : op.on_host->sources) {
    const auto run_into_place = [&](auto& operation) {
      operation.out =
          sources.slice(std::exchange(first, first + operation.out.features), operation.out.features);
      run(operation, queue);
    };
    std::visit(run_into_place, source);
  }

  constexpr std::int64_t kMostSlotFloats = 4 << 20;
  const int quads = divide_up(op.length(), kQuad), slots = std::max(1, op.slots);
  const std::int64_t each_trial = std::int64_t{quads} * op.grid.features;
  if (each_trial > INT32_MAX / 2) throw std::length_error("a value has too many cells for CUDA");
  const auto blocks =
      divide_up(static_cast<int>(std::min(each_trial * op.grid.trials, kMostSlotFloats / kQuad / slots)),
                kBlockThreads);
  launch_tiles(Strips{.op = op,
                      .sources = sources.data,
                      .source_stride = sources.plane_stride,
                      .sources_of_a_trial = sources.trial_stride,
                      .slots = queue.work(std::size_t{kQuad} * kBlockThreads * blocks * op.slots),
                      .threads = blocks * kBlockThreads,
                      .row_stride = op.row_stride,
                      .quads = quads,
                      .parts = op.grid.features},
               {blocks, 1}, 0, queue);
  if (!queue.planning())
    queue.last_step().generate = [op, planes = Field(sources)] { return generate(op, planes); };
}

}  // namespace bipole::cuda

BIPOLE_KERNEL(Shift)
BIPOLE_KERNEL(Push)
BIPOLE_KERNEL(Recall)
BIPOLE_KERNEL(Record)
