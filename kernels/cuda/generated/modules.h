#pragma once

#include "kernels/cuda/chain.h"

namespace bipole::cuda {

/// Lets the driver compile the steps that can be generated, and makes them launch the result. A kernel is
/// compiled once for each process and device. If the driver has no compiler, the steps stay as they are.
void use_generated_kernels(std::vector<Step>& steps, int device, const Uploader& upload);

}  // namespace bipole::cuda
