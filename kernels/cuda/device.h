#pragma once

#include <string>

namespace bipole::cuda {

/// Selects a GPU that this build can run on and returns its name, or throws CudaUnavailable.
std::string open_device(int first);

}  // namespace bipole::cuda
