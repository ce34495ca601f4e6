#include "engine/fourier.h"

#include <fftw3.h>

#include <mutex>

namespace bipole {

void half_spectrum(std::span<float> plane, int width, int height, std::span<float> spectrum) {
  // FFTW's planner is not reentrant. Its plans are estimated, never timed, so results repeat.
  static std::mutex planner;
  const std::lock_guard lock(planner);
  fftwf_plan plan = fftwf_plan_dft_r2c_2d(height, width, plane.data(),
                                          reinterpret_cast<fftwf_complex*>(spectrum.data()), FFTW_ESTIMATE);
  fftwf_execute(plan);
  fftwf_destroy_plan(plan);
}

int smooth_size(int size) {
  for (;; ++size) {
    int rest = size;
    for (const int factor : {2, 3, 5}) {
      while (rest % factor == 0) rest /= factor;
    }
    if (rest == 1) return size;
  }
}

}  // namespace bipole
