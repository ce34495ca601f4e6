#pragma once

#include <cuda_runtime.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>

namespace bipole::cuda {

inline void check(cudaError_t status, const char* call) {
  if (status != cudaSuccess) throw std::runtime_error(std::string(call) + ": " + cudaGetErrorString(status));
}
#define BIPOLE_CUDA(call) ::bipole::cuda::check((call), #call)

/// Library plans, by their sizes. They are made while planning and live as long as the back end.
using PlanCache = std::map<std::array<std::int64_t, 8>, std::shared_ptr<void>>;

/// Where kernels are queued. A planning queue launches nothing and records the work area that they need.
class Queue {
 public:
  explicit Queue(PlanCache* plans) : plans_(plans) {}
  Queue(cudaStream_t stream, void* work, PlanCache* plans = nullptr)
      : plans_(plans), stream_(stream), work_(static_cast<float*>(work)), planning_(false) {}

  std::shared_ptr<void>& cached(const PlanCache::key_type& key) { return (*plans_)[key]; }

  /// Memory that is an operation's own until the next one starts.
  float* work(std::size_t floats) {
    work_floats_ = std::max(work_floats_, floats);
    return work_;
  }

  /// Grids have one axis, the only one that may pass 65,535 blocks.
  template <class... Parameters, class... Arguments>
  void launch(void (*kernel)(Parameters...), std::int64_t blocks, dim3 threads, std::size_t shared_floats,
              const Arguments&... arguments) const {
    if (planning_) return;
    if (blocks > INT32_MAX) throw std::length_error("too many cells for one CUDA launch");
    cudaLaunchConfig_t config{};
    config.gridDim = dim3(static_cast<unsigned>(blocks));
    config.blockDim = threads;
    config.dynamicSmemBytes = shared_floats * sizeof(float);
    config.stream = stream_;
    BIPOLE_CUDA(cudaLaunchKernelEx(&config, kernel, arguments...));
  }

  bool planning() const { return planning_; }
  cudaStream_t stream() const { return stream_; }
  std::size_t work_bytes() const { return work_floats_ * sizeof(float); }

 private:
  PlanCache* plans_;
  cudaStream_t stream_ = nullptr;
  float* work_ = nullptr;
  std::size_t work_floats_ = 0;
  bool planning_ = true;
};

}  // namespace bipole::cuda
