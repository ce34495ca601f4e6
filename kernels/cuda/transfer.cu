#include "kernels/cuda/transfer.h"

#include "kernels/cuda/launch.h"

namespace bipole::cuda {
namespace {

__global__ void __launch_bounds__(kBlockThreads) transfer_kernel(const Transfer transfer) {
  const int index = static_cast<int>(blockIdx.x) * kBlockThreads + thread_x();
  if (index >= transfer.count) return;
  const Field& field = transfer.field;
  const std::int64_t row = (transfer.first + index) / field.width;
  const auto x = static_cast<int>(transfer.first + index - row * field.width);
  const auto plane = static_cast<int>(row / field.height);
  const auto y = static_cast<int>(row - std::int64_t{plane} * field.height);
  float& cell = field.row(plane / field.features, plane % field.features, y)[x];
  if (transfer.to_field) {
    cell = transfer.dense[index];
  } else {
    transfer.dense[index] = cell;
  }
}

}  // namespace

void run(const Transfer& transfer, Queue& queue) {
  queue.launch(transfer_kernel, divide_up(transfer.count, kBlockThreads), dim3(kBlockThreads), 0, transfer);
}

}  // namespace bipole::cuda
