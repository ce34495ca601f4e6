// What the emulator's devices and its streams know of each other.
#pragma once

#include <cuda_runtime.h>

#include <string>

namespace emulator {

/// Whether BIPOLE_EMULATOR_FAULT has this name.
bool fault(const std::string& name);
/// With BIPOLE_EMULATOR_ONLY_COUNTS, calls are counted but compute nothing, and memory holds zeros.
bool only_counts();
/// Of this thread.
int current_device();
/// Runs all that any stream has queued.
cudaError_t finish_all();

/// While it lives, AddressSanitizer reports any access to the memory of another device.
class OnlyDevice {
 public:
  explicit OnlyDevice(int device);
  OnlyDevice(const OnlyDevice&) = delete;
  OnlyDevice& operator=(const OnlyDevice&) = delete;
  ~OnlyDevice();

 private:
  int earlier_;
};

}  // namespace emulator
