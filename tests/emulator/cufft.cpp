// A transform scribbles over its work area and, when inverse, over its input, as cuFFT may.
#include <cufft.h>
#include <fftw3.h>

#include <array>
#include <cstdint>
#include <cstring>
#include <map>

#include "counter.h"
#include "devices.h"
#include "kernels/cuda/device.h"

namespace {

struct Plan {
  std::array<fftwf_iodim64, 2> axes{};
  fftwf_iodim64 batch{};
  cufftType type = CUFFT_R2C;
  bool automatic = true;
  std::size_t work_bytes = 0;
  void* work = nullptr;
  cudaStream_t stream = nullptr;
};
std::map<cufftHandle, Plan> plans;

cufftResult execute(const Plan& plan, cufftType type, float* real, cufftComplex* pairs) {
  if (plan.type != type || plan.automatic || plan.work == nullptr ||
      reinterpret_cast<std::uintptr_t>(plan.work) % 256 != 0 ||
      reinterpret_cast<std::uintptr_t>(real) % sizeof(cufftComplex) != 0) {
    return CUFFT_INVALID_VALUE;
  }
  const cudaError_t status = emulator::enqueue(plan.stream, [=] {
    ++emulator::counts().transforms;
    if (emulator::Counter::current() != nullptr || emulator::only_counts()) return;
    std::memset(plan.work, 0xFF, plan.work_bytes);
    auto* spectra = reinterpret_cast<fftwf_complex*>(pairs);
    fftwf_plan host =
        type == CUFFT_R2C
            ? fftwf_plan_guru64_dft_r2c(2, plan.axes.data(), 1, &plan.batch, real, spectra, FFTW_ESTIMATE)
            : fftwf_plan_guru64_dft_c2r(2, plan.axes.data(), 1, &plan.batch, spectra, real, FFTW_ESTIMATE);
    fftwf_execute(host);
    fftwf_destroy_plan(host);
    if (type == CUFFT_C2R) std::memset(pairs, 0xFF, plan.batch.n * plan.batch.is * sizeof(cufftComplex));
  });
  return status == cudaSuccess ? CUFFT_SUCCESS : CUFFT_INVALID_VALUE;
}

}  // namespace

cufftResult cufftCreate(cufftHandle* plan) {
  *plan = plans.empty() ? 1 : plans.rbegin()->first + 1;
  plans[*plan] = {};
  return CUFFT_SUCCESS;
}
cufftResult cufftDestroy(cufftHandle plan) {
  return plans.erase(plan) == 1 ? CUFFT_SUCCESS : CUFFT_INVALID_VALUE;
}
cufftResult cufftSetAutoAllocation(cufftHandle plan, int automatic) {
  plans.at(plan).automatic = automatic != 0;
  return CUFFT_SUCCESS;
}
cufftResult cufftMakePlanMany64(cufftHandle handle, int rank, long long* size, long long* in_embed,
                                long long in_stride, long long in_distance, long long* out_embed,
                                long long out_stride, long long out_distance, cufftType type, long long batch,
                                std::size_t* work_bytes) {
  if (emulator::capturing() || rank != 2 || in_distance < 1 || out_distance < 1) return CUFFT_INVALID_VALUE;
  Plan& plan = plans.at(handle);
  plan.axes = {
      {{size[0], in_embed[1] * in_stride, out_embed[1] * out_stride}, {size[1], in_stride, out_stride}}};
  plan.batch = {batch, in_distance, out_distance};
  plan.type = type;
  *work_bytes = plan.work_bytes = batch * size[0] * size[1] * sizeof(float);
  return CUFFT_SUCCESS;
}
cufftResult cufftSetStream(cufftHandle plan, cudaStream_t stream) {
  plans.at(plan).stream = stream;
  return CUFFT_SUCCESS;
}
cufftResult cufftSetWorkArea(cufftHandle plan, void* work) {
  plans.at(plan).work = work;
  return CUFFT_SUCCESS;
}
cufftResult cufftExecR2C(cufftHandle plan, float* in, cufftComplex* out) {
  return execute(plans.at(plan), CUFFT_R2C, in, out);
}
cufftResult cufftExecC2R(cufftHandle plan, cufftComplex* in, float* out) {
  return execute(plans.at(plan), CUFFT_C2R, out, in);
}

void bipole::cuda::require_cufft() {
  if (emulator::fault("no-cufft")) throw CudaUnavailable("cuFFT was not found");
}
