#include "kernels/cuda/device.h"

#include "kernels/cuda/runtime.h"

namespace bipole::cuda {
namespace {

__global__ void probe_kernel() {}

std::uint64_t identity_of(const cudaDeviceProp& properties) {
  constexpr int kBitsBeyondADouble = 11;
  return std::hash<std::string_view>()({properties.uuid.bytes, sizeof properties.uuid.bytes}) >>
         kBitsBeyondADouble;
}

}  // namespace

// If these calls fail, so does the next one, which reports it.
OnDevice::OnDevice(int device) noexcept : own_(device) {
  cudaGetDevice(&callers_);
  cudaSetDevice(own_);
}

OnDevice::~OnDevice() {
  if (restores_callers_gpu && callers_ != own_) cudaSetDevice(callers_);
}

Buffer allocate_on_device(std::size_t bytes) {
  int device = 0;
  void* memory = nullptr;
  BIPOLE_CUDA(cudaGetDevice(&device));
  BIPOLE_CUDA(cudaMalloc(&memory, bytes));
  return {memory, [device](void* unused) {
            const OnDevice on(device);
            cudaFree(unused);
          }};
}

Device find_device(GpuChoice choice) {
  int count = 0;
  const cudaError_t found = cudaGetDeviceCount(&count);
  if (found == cudaErrorInsufficientDriver || found == cudaErrorStubLibrary) {
    int driver = 0;  // stays so if there is none
    cudaDriverGetVersion(&driver);
    const bool is_old = driver > 0 && found == cudaErrorInsufficientDriver;
    throw CudaUnavailable(
        "the NVIDIA driver is " +
            (is_old ? "older than CUDA " + std::to_string(CUDART_VERSION / 1000) + " needs" : "missing") +
            "; install a current driver",
        is_old);
  }
  if (found != cudaSuccess || count == 0) {
    throw CudaUnavailable(std::string("no NVIDIA GPU can be used (") + cudaGetErrorString(found) +
                              "); check nvidia-smi and CUDA_VISIBLE_DEVICES",
                          found != cudaSuccess && found != cudaErrorNoDevice);
  }
  if (!choice.or_another && choice.first >= count)
    throw CudaUnavailable("this machine's GPUs have the numbers from 0 to " + std::to_string(count - 1));
  std::string problem;
  for (int tried = 0; tried < (choice.or_another ? count : 1); ++tried) {
    const int device = (choice.first + tried) % count;
    const OnDevice on(device);
    cudaDeviceProp properties{};
    BIPOLE_CUDA(cudaGetDeviceProperties(&properties, device));
    const std::string name = properties.name;
    cudaFuncAttributes attributes{};
    cudaError_t status = cudaSetDevice(device);
    if (status == cudaSuccess) status = cudaFuncGetAttributes(&attributes, probe_kernel);
    if (status == cudaSuccess) return {.number = device, .name = name, .identity = identity_of(properties)};
    cudaGetLastError();
    if (status == cudaErrorNoKernelImageForDevice || status == cudaErrorInvalidDeviceFunction ||
        status == cudaErrorUnsupportedPtxVersion) {
      problem = "this build has no code for the " + name + "; rebuild with -DCMAKE_CUDA_ARCHITECTURES=" +
                std::to_string(properties.major * 10 + properties.minor);
    } else {
      problem = "the " + name + " cannot be used (" + cudaGetErrorString(status) + "); check nvidia-smi";
    }
  }
  throw CudaUnavailable(problem);
}

}  // namespace bipole::cuda
