#include "runtime/fourier.h"

namespace bipole {

void write_spectrum(const design::Kernel2d& kernel, const Shape& grid, std::span<float> dense) {
  std::vector<float> plane(std::size_t{1} * grid.width * grid.height);
  for (const design::Tap& tap : kernel) {
    plane[fold(-tap.dy, grid.height, Border::kWrap) * grid.width +
          fold(-tap.dx, grid.width, Border::kWrap)] +=
        static_cast<float>(tap.weight / grid.width / grid.height);
  }
  half_spectrum(plane, grid.width, grid.height, dense);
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
