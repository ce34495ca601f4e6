// The part of the CUDA runtime that kernels/cuda uses, for running those sources on the CPU.
// A test fixture: it is never shipped and never timed. See docs/architecture.md.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <tuple>
#include <vector>

// NOLINTBEGIN: the names are CUDA's.
#define __global__
#define __device__
#define __host__
#define __shared__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __align__(bytes)
#define CUDART_VERSION 13000

struct dim3 {
  unsigned x, y, z;
  dim3(unsigned across = 1, unsigned down = 1, unsigned deep = 1) : x(across), y(down), z(deep) {}
};
/// UndefinedBehaviorSanitizer holds vector loads and stores to this alignment.
struct alignas(8) float2 {
  float x, y;
};
struct alignas(8) int2 {
  int x, y;
};
struct alignas(16) float4 {
  float x, y, z, w;
};
template <class Value>
Value __ldg(const Value* from) {
  return *from;
}
inline unsigned __float_as_uint(float value) { return __builtin_bit_cast(unsigned, value); }
inline void atomicAdd(unsigned long long* to, unsigned long long value) { *to += value; }
inline void atomicMax(unsigned* to, unsigned value) { *to = value > *to ? value : *to; }
extern dim3 threadIdx, blockIdx, blockDim, gridDim;
void __syncthreads();
inline float cospif(float x) { return static_cast<float>(__builtin_cos(3.141592653589793 * x)); }

enum cudaError_t {
  cudaSuccess,
  cudaErrorInvalidValue,
  cudaErrorInvalidConfiguration,
  cudaErrorMemoryAllocation,
  cudaErrorInsufficientDriver,
  cudaErrorStubLibrary,
  cudaErrorNoDevice,
  cudaErrorNoKernelImageForDevice,
  cudaErrorInvalidDeviceFunction,
  cudaErrorUnsupportedPtxVersion,
  cudaErrorStreamCaptureUnsupported,
  cudaErrorStreamCaptureUnjoined,
  cudaErrorInvalidDevice,
  cudaErrorInvalidResourceHandle,
  cudaErrorStreamCaptureInvalidated,
  cudaErrorIllegalAddress,
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost, cudaMemcpyDefault };
enum { cudaEventDefault, cudaEventBlockingSync, cudaEventDisableTiming };
enum { cudaStreamNonBlocking, cudaStreamCaptureModeThreadLocal };

using cudaStream_t = struct EmulatedStream*;
using cudaEvent_t = struct EmulatedEvent*;
using cudaGraph_t = struct EmulatedGraph*;
using cudaGraphExec_t = cudaGraph_t;

struct cudaDeviceProp {
  char name[256];
  int major, minor;
  struct {
    char bytes[16];
  } uuid;
};
struct cudaFuncAttributes {};
struct cudaLaunchConfig_t {
  dim3 gridDim, blockDim;
  std::size_t dynamicSmemBytes;
  cudaStream_t stream;
};

const char* cudaGetErrorString(cudaError_t error);
inline cudaError_t cudaGetLastError() { return cudaSuccess; }
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaGetDevice(int* device);
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, void (*kernel)());
cudaError_t cudaDriverGetVersion(int* version);

cudaError_t cudaMemGetInfo(std::size_t* available, std::size_t* total);
cudaError_t cudaMalloc(void** memory, std::size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaMallocHost(void** memory, std::size_t bytes);
cudaError_t cudaFreeHost(void* memory);
cudaError_t cudaMemcpy2DAsync(void* to, std::size_t to_pitch, const void* from, std::size_t from_pitch,
                              std::size_t width, std::size_t height, cudaMemcpyKind kind,
                              cudaStream_t stream);
inline cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                                   cudaStream_t stream) {
  return cudaMemcpy2DAsync(to, bytes, from, bytes, bytes, 1, kind, stream);
}

#define cudaStreamLegacy emulator::legacy_stream()
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags = 0);
cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags);
cudaError_t cudaEventDestroy(cudaEvent_t event);
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream);
cudaError_t cudaEventSynchronize(cudaEvent_t event);
/// Not a time: the emulator's clock counts one millisecond for each piece of queued work.
cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end);
cudaError_t cudaStreamBeginCapture(cudaStream_t stream, int mode);
cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph);
cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* executable, cudaGraph_t graph, unsigned flags);
cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream);
cudaError_t cudaGraphDestroy(cudaGraph_t graph);
inline cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) { return cudaGraphDestroy(executable); }
// NOLINTEND

namespace ptx {
struct Kernel;
}

namespace emulator {

/// Queued work runs as late as CUDA allows, so a missing synchronisation gives wrong results.
cudaError_t enqueue(cudaStream_t stream, std::function<void()> work);
/// A kernel, with the arguments of one launch.
struct Call {
  const void* kernel;
  std::function<void()> run;  ///< one thread, as C++
  std::vector<void*> arguments;
  const ptx::Kernel* translation = nullptr;  ///< of a generated kernel
};
/// With BIPOLE_EMULATOR_PTX set, it runs what nvcc makes of the kernel.
cudaError_t launch(const cudaLaunchConfig_t& config, Call call);
bool capturing();
/// Of the current device.
cudaStream_t legacy_stream();
/// While this is set, it is told of each launch, and no kernel runs.
std::function<void(const cudaLaunchConfig_t&, const void* kernel)>& dry_run();

/// Calls so far, for the tests of what a step may do.
struct Counts {
  int allocations = 0, synchronisations = 0, graph_launches = 0, loose_launches = 0, copies = 0;
  int kernels = 0, transforms = 0;  ///< that have run, in graphs too; the latter are calls of cuFFT
  int modules = 0;                  ///< that the driver has compiled
  int idle_waits = 0;               ///< waits of the host at whose end no stream has work left
  std::size_t bytes_up = 0, bytes_down = 0;
};
Counts& counts();

}  // namespace emulator

template <class... Parameters, class... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),  // NOLINT
                               const Arguments&... arguments) {
  static_assert((sizeof(Parameters) + ... + 0) <= 4096, "CUDA passes at most 4 kB of arguments");
  static_assert((std::is_trivially_copyable_v<Parameters> && ...));
  const auto* address = reinterpret_cast<const void*>(kernel);
  if (emulator::dry_run()) {
    emulator::dry_run()(*config, address);
    return cudaSuccess;
  }
  const auto copies = std::make_shared<std::tuple<Parameters...>>(arguments...);
  const auto addresses = [](auto&... each) { return std::vector<void*>{&each...}; };
  return emulator::launch(*config, {.kernel = address,
                                    .run = [kernel, copies] { std::apply(kernel, *copies); },
                                    .arguments = std::apply(addresses, *copies)});
}
