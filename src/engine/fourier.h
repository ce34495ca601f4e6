#pragma once

#include <cstdint>

struct fftwf_plan_s;  // NOLINT: the name is FFTW's

namespace bipole {

/// Transforms between a real plane and its half spectrum on the host, through FFTW. Plans are estimated,
/// never timed, so results repeat. Rows are `stride` floats apart, and planes start on a cache line.
class Fourier {
 public:
  /// Made on first use and kept for the life of the process.
  static const Fourier& of(int width, int height, std::int64_t real_stride, std::int64_t spectrum_stride);

  void forward(const float* real, float* spectrum) const;
  /// Unnormalised; it destroys `spectrum`.
  void inverse(float* spectrum, float* real) const;

  Fourier(int width, int height, int real_stride, int spectrum_stride);
  Fourier(const Fourier&) = delete;
  Fourier& operator=(const Fourier&) = delete;
  ~Fourier();

 private:
  void columns(fftwf_plan_s* plan, float* spectrum) const;

  int spectrum_floats_;
  fftwf_plan_s *rows_forward_, *rows_inverse_, *columns_forward_, *columns_inverse_;
};

/// The least number from `size` on whose only prime factors are 2, 3 and 5.
int smooth_size(int size);

}  // namespace bipole
