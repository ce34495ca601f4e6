#include <cufft.h>

#include "kernels/cuda/cells.h"
#include "kernels/cuda/device.h"

namespace bipole::cuda {

void run(const op::Copy& op, Queue& queue);

namespace {

void check_fft(cufftResult status, const char* call) {
  if (status == CUFFT_SUCCESS) return;
  // By their numbers, since the later ones are not in every version's header.
  static const std::map<int, std::string> kCauses{
      {1, "CUFFT_INVALID_PLAN"},        {2, "CUFFT_ALLOC_FAILED"},   {4, "CUFFT_INVALID_VALUE"},
      {5, "CUFFT_INTERNAL_ERROR"},      {6, "CUFFT_EXEC_FAILED"},    {7, "CUFFT_SETUP_FAILED"},
      {8, "CUFFT_INVALID_SIZE"},        {13, "CUFFT_NO_WORKSPACE"},  {16, "CUFFT_NOT_SUPPORTED"},
      {17, "CUFFT_MISSING_DEPENDENCY"}, {18, "CUFFT_NVRTC_FAILURE"}, {19, "CUFFT_NVJITLINK_FAILURE"}};
  const auto cause = kCauses.find(status);
  throw std::runtime_error(
      std::string(call) + ": " +
      (cause == kCauses.end() ? "cuFFT error " + std::to_string(status) : cause->second));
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
    require_cufft();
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

/// The floats of the work area up to the end of a field in it, rounded up to the 256 bytes that cuFFT wants.
std::size_t floats_past(const Field& field, std::size_t taken) {
  constexpr std::size_t kAlignment = 64;
  return taken + (field.trial_stride * field.trials / kAlignment + 1) * kAlignment;
}

/// One call for all planes and trials. It may use the work area after the first `taken` floats.
void transform(const Field& real, const Field& spectra, cufftType type, std::size_t taken, Queue& queue) {
  if (!FftPlan::evenly_spaced(real)) {
    const Field dense = work_field(real, queue, taken);
    if (type == CUFFT_R2C) run(op::Copy{.in = real, .out = dense}, queue);
    transform(dense, spectra, type, floats_past(dense, taken), queue);
    if (type == CUFFT_C2R) run(op::Copy{.in = dense, .out = real}, queue);
    return;
  }
  if (!FftPlan::evenly_spaced(spectra)) throw std::logic_error("spectra must be a whole field");
  std::shared_ptr<void>& cached =
      queue.cached({type, real.width, real.height, real.row_stride, spectra.row_stride,
                    FftPlan::distance(real), FftPlan::distance(spectra), real.planes()});
  if (!cached) cached = std::make_shared<FftPlan>(real, spectra, type, real.planes());
  const auto& plan = *static_cast<const FftPlan*>(cached.get());
  float* work = queue.work(taken + plan.work_floats());
  queue.add({.launch = [=, &plan](cudaStream_t stream) {
    auto* complex = reinterpret_cast<cufftComplex*>(spectra.data);
    const cufftHandle handle = plan.bind(stream, work + taken);
    BIPOLE_FFT(type == CUFFT_R2C ? cufftExecR2C(handle, real.data, complex)
                                 : cufftExecC2R(handle, complex, real.data));
  }});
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
  const Field products = work_field(op::spectrum_shape(op.out), queue);
  transform(op.in, op.spectra, CUFFT_R2C, 0, queue);
  launch_cells(Products{op.spectra, op.kernels, products}, queue);
  transform(op.out, products, CUFFT_C2R, floats_past(products, 0), queue);
}

}  // namespace bipole::cuda

BIPOLE_KERNEL(Stencil)
