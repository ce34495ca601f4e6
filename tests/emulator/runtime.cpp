// Devices and their memory. BIPOLE_EMULATOR_FAULT makes them fail in a named way.
#include <cuda_runtime.h>
#include <sanitizer/asan_interface.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <string>
#include <utility>

#include "counter.h"
#include "devices.h"

namespace emulator {
namespace {

constexpr int kDevices = 2;
constexpr std::size_t kDeviceBytes = std::size_t{2} << 30;
constexpr int kHost = -1;

struct Allocation {
  std::size_t bytes;
  int device;
};

std::map<const char*, Allocation> device_memory;
thread_local int chosen_device = 0;
int running_device = kHost;

/// A fault that spoils the process for good, as an illegal address does, once a model is at work.
bool has_died() { return fault("dies") && counts().kernels > 0; }

/// A fault such as "spoils nan 50" adds that value to every 50th float of a large result.
void spoil(float* values, std::size_t count) {
  constexpr std::size_t kLarge = 24;
  const char* chosen = std::getenv("BIPOLE_EMULATOR_FAULT");
  float value = 0;
  std::size_t step = 0;
  if (chosen == nullptr || std::sscanf(chosen, "spoils %f %zu", &value, &step) != 2 || count < kLarge) return;
  for (std::size_t i = count / 2 % step; i < count; i += step) values[i] += value;
}

/// Returns the device that ran before.
int run_on(int device) {
  const auto is_hidden = [](const Allocation& block, int from) {
    return from != kHost && block.device != from;
  };
  for (const auto& [start, block] : device_memory) {
    if (is_hidden(block, device) == is_hidden(block, running_device)) continue;
    (is_hidden(block, device) ? __asan_poison_memory_region : __asan_unpoison_memory_region)(start,
                                                                                             block.bytes);
  }
  return std::exchange(running_device, device);
}

cudaError_t allocate(void** memory, std::size_t bytes) {
  if (capturing()) return cudaErrorStreamCaptureUnsupported;
  if (posix_memalign(memory, 256, bytes) != 0) return cudaErrorMemoryAllocation;
  ++counts().allocations;
  constexpr int kNan = 0xFF;
  std::memset(*memory, Counter::current() == nullptr && !only_counts() ? kNan : 0, bytes);
  return cudaSuccess;
}

bool on_device(const void* pointer) {
  const auto* byte = static_cast<const char*>(pointer);
  auto block = device_memory.upper_bound(byte);
  if (block == device_memory.begin()) return false;
  --block;
  return byte < block->first + block->second.bytes;
}

}  // namespace

bool fault(const std::string& name) {
  const char* chosen = std::getenv("BIPOLE_EMULATOR_FAULT");
  return chosen != nullptr && chosen == name;
}

bool only_counts() { return std::getenv("BIPOLE_EMULATOR_ONLY_COUNTS") != nullptr; }

int current_device() { return chosen_device; }

OnlyDevice::OnlyDevice(int device) : earlier_(run_on(device)) {}
OnlyDevice::~OnlyDevice() { run_on(earlier_); }

std::function<void(const cudaLaunchConfig_t&, const void*)>& dry_run() {
  static std::function<void(const cudaLaunchConfig_t&, const void*)> listener;
  return listener;
}

Counts& counts() {
  static Counts calls;
  return calls;
}

}  // namespace emulator

// NOLINTBEGIN(readability-identifier-naming)
using namespace emulator;

const char* cudaGetErrorString(cudaError_t error) {
  switch (error) {
    case cudaErrorInvalidConfiguration: return "invalid configuration argument";
    case cudaErrorStreamCaptureUnsupported: return "operation not permitted when stream is capturing";
    case cudaErrorNoDevice: return "no CUDA-capable device is detected";
    case cudaErrorInvalidResourceHandle: return "invalid resource handle";
    case cudaErrorIllegalAddress: return "an illegal memory access was encountered";
    default: return "invalid argument";
  }
}

cudaError_t cudaGetDeviceCount(int* count) {
  *count = kDevices;
  if (fault("no-driver") || fault("old-driver")) return cudaErrorInsufficientDriver;
  return fault("no-device") ? cudaErrorNoDevice : cudaSuccess;
}
cudaError_t cudaSetDevice(int device) {
  if (device < 0 || device >= kDevices) return cudaErrorInvalidDevice;
  chosen_device = device;
  return cudaSuccess;
}
cudaError_t cudaGetDevice(int* device) {
  *device = chosen_device;
  return cudaSuccess;
}
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  *properties = {"emulated GPU", 6, 1, {{static_cast<char>(device)}}};
  return cudaSuccess;
}
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes*, void (*)()) {
  if (has_died()) return cudaErrorIllegalAddress;
  return fault("no-code") ? cudaErrorNoKernelImageForDevice : cudaSuccess;
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = fault("no-driver") ? 0 : fault("old-driver") ? 12000 : CUDART_VERSION;
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(std::size_t* available, std::size_t* total) {
  *available = *total = kDeviceBytes;
  for (const auto& [start, block] : device_memory)
    *available -= block.device == chosen_device ? block.bytes : 0;
  return cudaSuccess;
}
cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  return fault("no-pinning") ? cudaErrorMemoryAllocation : allocate(memory, bytes);
}
cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  const cudaError_t status = allocate(memory, bytes);
  if (status == cudaSuccess)
    device_memory[static_cast<char*>(*memory)] = {.bytes = bytes, .device = chosen_device};
  return status;
}
cudaError_t cudaFreeHost(void* memory) {
  const cudaError_t status = finish_all();
  device_memory.erase(static_cast<char*>(memory));
  std::free(memory);
  return status;
}
cudaError_t cudaFree(void* memory) { return cudaFreeHost(memory); }
cudaError_t cudaMemcpy2DAsync(void* to, std::size_t to_pitch, const void* from, std::size_t from_pitch,
                              std::size_t width, std::size_t height, cudaMemcpyKind kind,
                              cudaStream_t stream) {
  const bool upload = kind == cudaMemcpyHostToDevice;
  if (width > to_pitch || width > from_pitch || (upload && !on_device(to)) || on_device(from) == upload ||
      (kind == cudaMemcpyDeviceToHost && on_device(to)))
    return cudaErrorInvalidValue;
  if (has_died()) return cudaErrorIllegalAddress;
  ++counts().copies;
  if (upload || !on_device(to)) (upload ? counts().bytes_up : counts().bytes_down) += width * height;
  // While counting, results are meaningless, and must not look like a divergence.
  if (kind == cudaMemcpyDeviceToHost && Counter::current() != nullptr) height = 0;
  return enqueue(stream, [=] {
    for (std::size_t y = 0; y < height; ++y) {
      std::memcpy(static_cast<char*>(to) + y * to_pitch, static_cast<const char*>(from) + y * from_pitch,
                  width);
    }
    if (!upload && width == to_pitch) spoil(static_cast<float*>(to), width * height / sizeof(float));
  });
}
// NOLINTEND(readability-identifier-naming)
