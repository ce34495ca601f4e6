// CUDA's calls and handles, as C++ would have them.
#pragma once

#include <cuda_runtime.h>

#include <cstddef>
#include <memory>
#include <stdexcept>
#include <string>
#include <type_traits>

namespace bipole::cuda {

inline void check(cudaError_t status, const char* call) {
  if (status != cudaSuccess) throw std::runtime_error(std::string(call) + ": " + cudaGetErrorString(status));
}
#define BIPOLE_CUDA(call) ::bipole::cuda::check((call), #call)

template <class Handle>
using Owned = std::shared_ptr<std::remove_pointer_t<Handle>>;

inline Owned<cudaStream_t> make_stream() {
  cudaStream_t stream = nullptr;
  BIPOLE_CUDA(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking));
  return {stream, cudaStreamDestroy};
}

inline Owned<cudaEvent_t> make_event(unsigned flags = cudaEventDisableTiming) {
  cudaEvent_t event = nullptr;
  BIPOLE_CUDA(cudaEventCreateWithFlags(&event, flags));
  return {event, cudaEventDestroy};
}

struct Launch {
  dim3 blocks, threads;
  std::size_t shared_floats = 0;
};

template <class... Parameters, class... Arguments>
void launch(void (*kernel)(Parameters...), const Launch& shape, cudaStream_t stream,
            const Arguments&... arguments) {
  cudaLaunchConfig_t config{};
  config.gridDim = shape.blocks;
  config.blockDim = shape.threads;
  config.dynamicSmemBytes = shape.shared_floats * sizeof(float);
  config.stream = stream;
  BIPOLE_CUDA(cudaLaunchKernelEx(&config, kernel, arguments...));
}

}  // namespace bipole::cuda
