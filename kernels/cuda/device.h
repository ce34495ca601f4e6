#pragma once

#include <string>

#include "runtime/backend.h"

namespace bipole::cuda {

struct Device {
  int number = 0;
  std::string name;
  std::uint64_t identity = 0;  ///< see Backend::gpu_identity
};

/// A GPU that this build can run on. Throws CudaUnavailable if there is none.
Device find_device(GpuChoice choice);

/// Throws CudaUnavailable if cuFFT cannot be loaded.
void require_cufft();

/// On the current device.
Buffer allocate_on_device(std::size_t bytes);

/// Makes a device this thread's while it lives. The caller, such as PyTorch, may have chosen another.
class OnDevice {
 public:
  explicit OnDevice(int device) noexcept;
  OnDevice(const OnDevice&) = delete;
  OnDevice& operator=(const OnDevice&) = delete;
  ~OnDevice();

 private:
  int callers_ = 0;
  int own_;
};

}  // namespace bipole::cuda
