#pragma once

#include <span>

#include "runtime/design.h"

namespace bipole {

/// The half spectrum of a dense real plane of smooth sizes, as (real, imaginary) pairs. It serves filter
/// design, on the host, and is the CPU back end's own transform.
void half_spectrum(std::span<const float> plane, int width, int height, std::span<float> spectrum);

/// The half spectrum that correlates with a kernel on a periodic grid, divided by the number of cells.
void write_spectrum(const design::Kernel2d& kernel, const Shape& grid, std::span<float> dense);

/// The least number from `size` on whose only prime factors are 2, 3 and 5.
int smooth_size(int size);

}  // namespace bipole
