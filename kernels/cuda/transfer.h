// Kernels between a field's padded rows and the dense values that travel.
#pragma once

#include "kernels/cuda/runtime.h"
#include "runtime/transfers.h"

namespace bipole::cuda {

/// Copies `count` cells between a field and `dense`, which holds them from the field's cell `first` on.
struct Transfer {
  Field field;
  float* dense = nullptr;
  std::int64_t first = 0;
  int count = 0;
  bool to_field = false;
  Shape extent() const { return {count, 1}; }
};

/// Turns frames into floats. Their values and their levels lie on the device.
struct Unpack {
  Field out;
  FrameView frames;
  std::int64_t trial_stride = 0;
  float* outside = nullptr;  ///< if given, `out` is left alone, and a value outside [0, 1] sets this to 1
  Shape extent() const { return out; }
};

/// Rough values are the upper halves of floats.
struct Pack {
  Field in;
  Thinning thinning;
  Shape kept;
  void* dense = nullptr;
  Shape extent() const { return kept; }
};

void launch(const Transfer& job, cudaStream_t stream);
void launch(const Unpack& job, cudaStream_t stream);
void launch(const Pack& job, cudaStream_t stream);

}  // namespace bipole::cuda
