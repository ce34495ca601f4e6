#include "engine/ops/convolution.h"

#include "engine/fourier.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/convolution.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/convolution-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

void launch(const op::Convolve& op, Team& team) {
  const std::int64_t stride = op.spectra.row_stride;
  const Fourier& input = Fourier::of(op.in.width, op.in.height, op.in.row_stride, stride);
  const Fourier& output = Fourier::of(op.in.width, op.in.height, op.out.row_stride, stride);
  team.for_each(op.in, op.in.features, 0, [&](int trial, int feature, float*) {
    input.forward(op.in.row(trial, feature, 0), op.spectra.row(trial, feature, 0));
  });
  const int floats = static_cast<int>(stride) * op.in.height, bank = op.out.features / op.in.features;
  team.for_each(op.out, op.out.features, floats + 2 * kLanes,
                [&](int trial, int feature, float* product) HWY_ATTR {
                  const float *spectrum = op.spectra.row(trial, feature / bank, 0),
                              *kernel = op.kernels.row(0, feature % op.kernels.features, 0);
                  for (int i = 0; i < floats; i += 2 * kLanes)
                    multiply_complex(spectrum + i, kernel + i, product + i);
                  output.inverse(product, op.out.row(trial, feature, 0));
                });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Stencil)
BIPOLE_KERNEL(Convolve)
HWY_AFTER_NAMESPACE();
