// Stands in for cuFFT at link time, and loads it for the first plan. So only models with an FFT need it.

// The program's other users of cuFFT must not find these.
#define CUFFTAPI __attribute__((visibility("hidden")))
#include <cufft.h>

#include <cstdlib>
#include <filesystem>

#include "kernels/cuda/device.h"
#include "runtime/shared_library.h"

namespace bipole::cuda {
namespace {

/// Where pip puts NVIDIA's package beside ours; the loader's own path; and the toolkits.
std::vector<std::string> places_of(const std::string& file) {
  std::vector<std::string> places;
  if (Dl_info own; dladdr(reinterpret_cast<void*>(&places_of), &own) != 0) {
    std::error_code ignored;
    const bool is_module = std::string_view(own.dli_fname).ends_with(".so");
    const auto binary = std::filesystem::canonical(is_module ? own.dli_fname : "/proc/self/exe", ignored);
    const std::filesystem::path packages = binary.parent_path() / (is_module ? ".." : "../..");
    for (const char* folder : {"nvidia/cu13/lib", "nvidia/cufft/lib"})
      places.push_back(packages / folder / file);
  }
  places.push_back(file);
  for (const char* variable : {"CUDA_HOME", "CUDA_PATH"}) {
    if (const char* toolkit = std::getenv(variable)) places.push_back(toolkit + ("/lib64/" + file));
  }
  places.push_back(BIPOLE_CUDA_LIBRARIES "/" + file);
  places.push_back("/usr/local/cuda/lib64/" + file);
  return places;
}

const SharedLibrary& cufft() {
  static const std::string file = "libcufft.so." + std::to_string(CUFFT_VER_MAJOR);
  static const std::optional<SharedLibrary> library = SharedLibrary::load(places_of(file), RTLD_LOCAL);
  if (!library) {
    throw CudaUnavailable(
        "this model needs cuFFT (" + file +
        "), which was not found; run `pip install 'bipole[cuda]'`, or install the CUDA Toolkit");
  }
  return *library;
}

}  // namespace

void require_cufft() { cufft(); }

}  // namespace bipole::cuda

#define BIPOLE_FORWARD(name, ...)                                                  \
  static auto* const real = bipole::cuda::cufft().function<decltype(name)>(#name); \
  return real(__VA_ARGS__)

// NOLINTBEGIN(readability-identifier-naming): the names are cuFFT's.
cufftResult cufftCreate(cufftHandle* plan) { BIPOLE_FORWARD(cufftCreate, plan); }
cufftResult cufftDestroy(cufftHandle plan) { BIPOLE_FORWARD(cufftDestroy, plan); }
cufftResult cufftSetAutoAllocation(cufftHandle plan, int automatic) {
  BIPOLE_FORWARD(cufftSetAutoAllocation, plan, automatic);
}
cufftResult cufftSetStream(cufftHandle plan, cudaStream_t stream) {
  BIPOLE_FORWARD(cufftSetStream, plan, stream);
}
cufftResult cufftSetWorkArea(cufftHandle plan, void* work) { BIPOLE_FORWARD(cufftSetWorkArea, plan, work); }
cufftResult cufftExecR2C(cufftHandle plan, float* in, cufftComplex* out) {
  BIPOLE_FORWARD(cufftExecR2C, plan, in, out);
}
cufftResult cufftExecC2R(cufftHandle plan, cufftComplex* in, float* out) {
  BIPOLE_FORWARD(cufftExecC2R, plan, in, out);
}
cufftResult cufftMakePlanMany64(cufftHandle plan, int rank, long long* size, long long* in_embed,
                                long long in_stride, long long in_distance, long long* out_embed,
                                long long out_stride, long long out_distance, cufftType type, long long batch,
                                std::size_t* work_bytes) {
  BIPOLE_FORWARD(cufftMakePlanMany64, plan, rank, size, in_embed, in_stride, in_distance, out_embed,
                 out_stride, out_distance, type, batch, work_bytes);
}
// NOLINTEND(readability-identifier-naming)
