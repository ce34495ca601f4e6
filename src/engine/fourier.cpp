#include "engine/fourier.h"

#include <fftw3.h>

#include <algorithm>
#include <array>
#include <map>
#include <memory>
#include <mutex>

#include "engine/field.h"

namespace bipole {
namespace {

/// Columns are transformed a cache line at a time, which keeps a tall plane's working set in cache.
constexpr int kColumnsAtOnce = kRowAlignment / 2;

fftwf_complex* as_complex(float* pairs) { return reinterpret_cast<fftwf_complex*>(pairs); }

}  // namespace

Fourier::Fourier(int width, int height, int real_stride, int spectrum_stride)
    : spectrum_floats_(2 * (width / 2 + 1)) {
  // An estimating planner looks only at the arrays' alignment, and at whether they are the same.
  alignas(64) std::array<float, 32> dummy{};
  float* real = dummy.data();
  fftwf_complex* spectrum = as_complex(dummy.data() + 16);
  const int pitch = spectrum_stride / 2;
  rows_forward_ = fftwf_plan_many_dft_r2c(1, &width, height, real, nullptr, 1, real_stride, spectrum, nullptr,
                                          1, pitch, FFTW_ESTIMATE);
  rows_inverse_ = fftwf_plan_many_dft_c2r(1, &width, height, spectrum, nullptr, 1, pitch, real, nullptr, 1,
                                          real_stride, FFTW_ESTIMATE);
  const auto plan_columns = [&](int sign) {
    return fftwf_plan_many_dft(1, &height, kColumnsAtOnce, spectrum, nullptr, pitch, 1, spectrum, nullptr,
                               pitch, 1, sign, FFTW_ESTIMATE);
  };
  columns_forward_ = plan_columns(FFTW_FORWARD);
  columns_inverse_ = plan_columns(FFTW_BACKWARD);
}

Fourier::~Fourier() {
  for (fftwf_plan plan : {rows_forward_, rows_inverse_, columns_forward_, columns_inverse_})
    fftwf_destroy_plan(plan);
}

const Fourier& Fourier::of(int width, int height, std::int64_t real_stride, std::int64_t spectrum_stride) {
  static std::mutex planner;
  static std::map<std::array<std::int64_t, 4>, Fourier> plans;
  const std::lock_guard lock(planner);
  return plans
      .try_emplace({width, height, real_stride, spectrum_stride}, width, height,
                   static_cast<int>(real_stride), static_cast<int>(spectrum_stride))
      .first->second;
}

void Fourier::columns(fftwf_plan plan, float* spectrum) const {
  for (int x = 0; x < spectrum_floats_; x += kRowAlignment)
    fftwf_execute_dft(plan, as_complex(spectrum + x), as_complex(spectrum + x));
}

void Fourier::forward(const float* real, float* spectrum) const {
  fftwf_execute_dft_r2c(rows_forward_, const_cast<float*>(real), as_complex(spectrum));
  columns(columns_forward_, spectrum);
}

void Fourier::inverse(float* spectrum, float* real) const {
  columns(columns_inverse_, spectrum);
  fftwf_execute_dft_c2r(rows_inverse_, as_complex(spectrum), real);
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
