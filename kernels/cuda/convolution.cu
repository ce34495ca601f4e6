#include <cufft.h>

#include "kernels/cuda/cells.h"

namespace bipole::cuda {
namespace {

void check_fft(cufftResult status, const char* call) {
  if (status != CUFFT_SUCCESS)
    throw std::runtime_error(std::string(call) + " failed with cuFFT error " + std::to_string(status));
}
#define BIPOLE_FFT(call) check_fft((call), #call)

/// Transforms a whole field in one batch. Its work area comes from the memory plan.
class FftPlan {
 public:
  FftPlan(const Field& real, const Field& spectra, cufftType type, long long batch) {
    long long size[2] = {real.height, real.width}, real_pitch[2] = {real.height, real.row_stride};
    long long complex_pitch[2] = {real.height, spectra.row_stride / 2};
    const long long real_distance = distance(real), complex_distance = distance(spectra) / 2;
    const bool forward = type == CUFFT_R2C;
    BIPOLE_FFT(cufftCreate(&handle_));
    BIPOLE_FFT(cufftSetAutoAllocation(handle_, 0));
    BIPOLE_FFT(cufftMakePlanMany64(handle_, 2, size, forward ? real_pitch : complex_pitch, 1,
                                   forward ? real_distance : complex_distance,
                                   forward ? complex_pitch : real_pitch, 1,
                                   forward ? complex_distance : real_distance, type, batch, &work_bytes_));
  }
  FftPlan(const FftPlan&) = delete;
  FftPlan& operator=(const FftPlan&) = delete;
  ~FftPlan() { cufftDestroy(handle_); }

  /// Floats from one plane of a batch to the next.
  static std::int64_t distance(const Field& field) {
    return field.features > 1 ? field.plane_stride
                              : std::max(field.trial_stride, field.row_stride * field.height);
  }
  /// A slice of a larger field has gaps between its trials.
  static bool evenly_spaced(const Field& field) {
    return field.trials == 1 || field.trial_stride == distance(field) * field.features;
  }

  std::size_t work_floats() const { return work_bytes_ / sizeof(float) + 1; }
  cufftHandle bind(cudaStream_t stream, float* work) const {
    BIPOLE_FFT(cufftSetStream(handle_, stream));
    BIPOLE_FFT(cufftSetWorkArea(handle_, work));
    return handle_;
  }

 private:
  cufftHandle handle_ = 0;
  std::size_t work_bytes_ = 0;
};

/// cuFFT's work area follows the first `taken` floats of the queue's.
void transform(const Field& real, const Field& spectra, cufftType type, std::size_t taken, Queue& queue) {
  const int calls = FftPlan::evenly_spaced(real) && FftPlan::evenly_spaced(spectra) ? 1 : real.trials;
  const std::int64_t batch = real.planes() / calls;
  std::shared_ptr<void>& cached =
      queue.cached({type, real.width, real.height, real.row_stride, spectra.row_stride,
                    FftPlan::distance(real), FftPlan::distance(spectra), batch});
  if (!cached) cached = std::make_shared<FftPlan>(real, spectra, type, batch);
  const auto& plan = *static_cast<const FftPlan*>(cached.get());
  float* work = queue.work(taken + plan.work_floats());
  const auto launch_all = [=, &plan](cudaStream_t stream) {
    for (int trial = 0; trial < calls; ++trial) {
      auto* complex = reinterpret_cast<cufftComplex*>(spectra.row(trial, 0, 0));
      const cufftHandle handle = plan.bind(stream, work + taken);
      BIPOLE_FFT(type == CUFFT_R2C ? cufftExecR2C(handle, real.row(trial, 0, 0), complex)
                                   : cufftExecC2R(handle, complex, real.row(trial, 0, 0)));
    }
  };
  queue.add({.launch = launch_all});
}

struct Products {
  Field spectra, kernels, out;
  Shape extent() const { return {out.width / 2, out.height, out.features, out.trials}; }
};

BIPOLE_CELL void cell(const Products& op, At at) {
  at.x *= 2;
  Real real, imaginary;
  multiply_complex(address(op.spectra, at, at.feature / (op.out.features / op.spectra.features)),
                   address(op.kernels, at, at.feature % op.kernels.features), real, imaginary);
  store_pairs(address(op.out, at, at.feature), real, imaginary);
}

}  // namespace

void run(const op::Convolve& op, Queue& queue) {
  constexpr std::size_t kWorkAlignment = 64;  // floats: cuFFT wants 256 bytes
  const Field products = work_field(op::spectrum_shape(op.out), queue);
  transform(op.in, op.spectra, CUFFT_R2C, 0, queue);
  launch_cells(Products{op.spectra, op.kernels, products}, queue);
  transform(op.out, products, CUFFT_C2R,
            (products.trial_stride * products.trials / kWorkAlignment + 1) * kWorkAlignment, queue);
}

}  // namespace bipole::cuda

BIPOLE_KERNEL(Stencil)
