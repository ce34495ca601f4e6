// A step that cannot fill the GPU is not worth a launch. A run of such steps becomes one kernel, whose blocks
// share out each step's tiles and then wait for each other.
#pragma once

#include "kernels/cuda/queue.h"

namespace bipole::cuda {

/// Launches some steps, in order, a number of times.
using Repeater = std::function<void(cudaStream_t, int times)>;

struct Schedule {
  std::vector<Step> steps;  ///< a chain is one
  /// If all the steps make one chain, its kernel can also repeat them.
  Repeater repeat{};
};

/// Returns a copy of some bytes on the device.
using Uploader = std::function<std::shared_ptr<void>(const void* bytes, std::size_t count)>;

/// For the current device. A step is small with up to `chain_tiles` for each multiprocessor. The result owns
/// what it has uploaded.
Schedule chain_small_steps(const std::vector<Step>& steps, int chain_tiles, const Uploader& upload);

}  // namespace bipole::cuda
