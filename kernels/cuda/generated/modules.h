#pragma once

#include "kernels/cuda/queue.h"

namespace bipole::cuda {

/// Returns a copy of some bytes on the device.
using Uploader = std::function<std::shared_ptr<void>(const void* bytes, std::size_t count)>;

/// Lets the driver compile the steps that can be generated, and makes them launch the result. A kernel is
/// compiled once for each process and device. If the driver has no compiler, the steps stay as they are.
void use_generated_kernels(std::vector<Step>& steps, int device, const Uploader& upload);

}  // namespace bipole::cuda
