#pragma once

#include "engine/field.h"
#include "kernels/cuda/runtime.h"

namespace bipole::cuda {

/// Copies `count` cells between a field and `dense`, which holds them from the field's cell `first` on.
struct Transfer {
  Field field;
  float* dense = nullptr;
  std::int64_t first = 0;
  int count = 0;
  bool to_field = false;
};

void run(const Transfer& transfer, Queue& queue);

}  // namespace bipole::cuda
