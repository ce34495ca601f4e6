// A thread runs op::Pointwise on a quad, so that four cells share the choice of each instruction.
// It follows kernels/cells/equations-inl.h.
#pragma once

#include "kernels/cuda/cells.h"
#include "kernels/cuda/quads.h"

namespace bipole::cuda {

struct Strips {
  op::Pointwise op;
  static int effort() { return 2; }
  Shape extent() const { return tiles_of(op.extent(), kQuad, 1); }
};

BIPOLE_CELL void cell(const Strips& job, At at) {
  at.x *= kQuad;
  Machine<kQuad>::run(job.op, at, at.feature + 1);
}

}  // namespace bipole::cuda
