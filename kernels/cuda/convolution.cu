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

/// One call for all planes and trials.
void transform(const Field& real, const Field& spectra, cufftType type, Queue& queue) {
  if (!FftPlan::evenly_spaced(spectra)) throw std::logic_error("spectra must be a whole field");
  std::shared_ptr<void>& cached =
      queue.cached({type, real.width, real.height, real.row_stride, spectra.row_stride,
                    FftPlan::distance(real), FftPlan::distance(spectra), real.planes()});
  if (!cached) cached = std::make_shared<FftPlan>(real, spectra, type, real.planes());
  const auto& plan = *static_cast<const FftPlan*>(cached.get());
  float* work = queue.work(plan.work_floats());
  queue.add({.launch = [=, &plan](cudaStream_t stream) {
    auto* complex = reinterpret_cast<cufftComplex*>(spectra.data);
    const cufftHandle handle = plan.bind(stream, work);
    BIPOLE_FFT(type == CUFFT_R2C ? cufftExecR2C(handle, real.data, complex)
                                 : cufftExecC2R(handle, complex, real.data));
  }});
}

/// `in`, and zeros round it.
struct Padded {
  Field in, out;
  Shape extent() const { return out; }
};

BIPOLE_CELL void cell(const Padded& job, At at) {
  write(job.out, at, at.x < job.in.width && at.y < job.in.height ? read(job.in, at) : 0.0F);
}

struct Products {
  Field spectra, out;
  op::KernelSpectra kernels;
  Shape extent() const { return {out.width / 2, out.height, out.features, out.trials}; }
};

BIPOLE_CELL void cell(const Products& job, At at) {
  Real real = 0, imaginary = 0;
  add_product(job.spectra.row(at.trial, at.feature / (job.out.features / job.spectra.features), at.y),
              job.kernels.row(0, at.feature % job.kernels.features, at.y), job.kernels.is_real, at.x, real,
              imaginary);
  store_pairs(job.out.row(at.trial, at.feature, at.y, 2 * at.x), real, imaginary);
}

/// A block's warps take the same frequencies of several sums, and so share their inputs in its cache.
struct SumsTogether {
  op::SumSpectra op;
  Numbering warps;  ///< by sum, part of a row, row and trial
};

BIPOLE_CELL void run_tile(const SumsTogether& job, At tile) {
  const auto [sum, part, y, trial] = job.warps[tile.x * kBlockRows + thread_y()];
  const int x = part * kWarp + thread_x();
  if (trial < job.op.out.trials && x < job.op.out.width / 2) cell(job.op, At{x, y, sum, trial});
}

/// A thread takes four rows of one block of kernels.
template <int Kernels>
struct StencilRows {
  static constexpr int kRows = 4;
  op::Stencil op;
  Divisor blocks;  ///< for each input
  Shape extent() const { return tiles_of(op.out.with_features(op.in.features * blocks.value), 1, kRows); }
};

template <int Kernels>
BIPOLE_CELL void cell(const StencilRows<Kernels>& job, At place) {
  constexpr int kRows = StencilRows<Kernels>::kRows;
  const op::Stencil& op = job.op;
  const auto [input, part] = job.blocks.split(place.feature);
  const At at{place.x, kRows * place.y, input, place.trial};
  const int reach = op.reach, stride = static_cast<int>(op.in.row_stride),
            last = op.in.height + 2 * reach - 1;
  const float* plane = op.in.row(at.trial, input, 0);
  // A warp's threads mostly take the same way.
  const int left = at.x - thread_x();
  if (left >= reach && left + kWarp + reach <= op.in.width && at.y >= reach &&
      at.y + kRows + reach <= op.in.height) {
    const float* corner = plane + ((at.y - reach) * stride + at.x - reach);
    return stencil_rows<Kernels, kRows>(op, at, part, [=](int x, int y) { return corner[y * stride + x]; });
  }
  stencil_rows<Kernels, kRows>(op, at, part, [&](int x, int y) {
    const int row = __ldg(op.rows + (at.y + y < last ? at.y + y : last)),
              column = __ldg(op.columns + at.x + x);
    return (row | column) < 0 ? 0.0F : plane[row * stride + column];
  });
}

/// Whether cuFFT can take it where it lies.
bool fills(const Field& field, const Shape& ring) {
  return field.width == ring.width && field.height == ring.height && FftPlan::evenly_spaced(field);
}

}  // namespace

void run(const op::Stencil& op, Queue& queue) {
  if (op.bank() == 1) return launch_cells(StencilRows<1>{op, 1}, queue);
  launch_cells(StencilRows<RowMap::kBlock>{op, op.blocks_per_input()}, queue);
}

void run(const op::Transform& op, Queue& queue) {
  if (fills(op.in, op.ring)) return transform(op.in, op.spectra, CUFFT_R2C, queue);
  const KeptField padded({op.ring.width, op.ring.height, op.in.features, op.in.trials}, queue);
  launch_cells(Padded{op.in, padded}, queue);
  transform(padded, op.spectra, CUFFT_R2C, queue);
}

void run(const op::SumSpectra& op, Queue& queue) {
  const Shape cells = op.extent(),
              warps{cells.features, divide_up(cells.width, kWarp), cells.height, cells.trials};
  if (warps.cells() > INT32_MAX / 2) throw std::length_error("too many spectra for CUDA");
  launch_tiles(SumsTogether{op, Numbering(warps)},
               {divide_up(static_cast<int>(warps.cells()), kBlockRows), 1}, 0, queue);
}

void run(const op::Convolve& op, Queue& queue) {
  const Shape rings{op.ring.width, op.ring.height, op.out.features, op.out.trials};
  if (op.kernels.present()) {
    const KeptField products(op::spectrum_shape(rings), queue);
    launch_cells(Products{op.spectra, products, op.kernels}, queue);
    return run(
        op::Convolve{.spectra = products, .out = op.out, .kernels = {}, .ring = op.ring, .first = op.first},
        queue);
  }
  if (fills(op.out, op.ring)) return transform(op.out, op.spectra, CUFFT_C2R, queue);
  const KeptField whole(rings, queue);
  transform(whole, op.spectra, CUFFT_C2R, queue);
  run(op::Copy{.in = whole.window(op.first, op.first, op.out.width, op.out.height), .out = op.out}, queue);
}

}  // namespace bipole::cuda
