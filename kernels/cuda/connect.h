// Four source planes wait in shared memory together, as a quad at each place.
#pragma once

#include "kernels/cuda/cells.h"
#include "kernels/cuda/quads.h"
#include "runtime/ops/connections.h"

namespace bipole::cuda {

struct ConnectTile {
  /// Square, so that a small grid is one block.
  static constexpr int kSide = 16;
  op::Connect op;
  Divisor side;  ///< with the margins
};

BIPOLE_CELL void run_tile(const ConnectTile& job, At tile) {
  constexpr int kSide = ConnectTile::kSide;
  static_assert(op::Connect::kTargets == kQuad && kSide * kSide == kBlockThreads);
  const op::Connect& op = job.op;
  const int side = job.side.value, reach = op.reach, sources = op.in.features, offsets = op.offset_count;
  const At corner{tile.x * kSide, tile.y * kSide, 0, tile.trial};
  const int column = thread_number() % kSide, row = thread_number() / kSide;
  const bool is_inside = corner.x + column < op.out.width && corner.y + row < op.out.height;
  const float* centre = shared_memory + kQuad * ((row + reach) * side + column + reach);
  Quad sums{};
  for (int first = 0; first < sources; first += kQuad) {
    for (int i = thread_number(); i < side * side; i += kBlockThreads) {
      const auto [y, x] = job.side.split(i);
      const At place{fold(corner.x + x - reach, op.in.width, op.border),
                     fold(corner.y + y - reach, op.in.height, op.border), 0, tile.trial};
      Quad values{};
      BIPOLE_UNROLL
      for (int k = 0; k < kQuad; ++k) {
        if (place.x >= 0 && place.y >= 0 && first + k < sources) values.at[k] = read(op.in, place, first + k);
      }
      store_quad(shared_memory + kQuad * i, values);
    }
    __syncthreads();
    const float* weights[kQuad];  // a source that is not there is zero, under the first one's
    BIPOLE_UNROLL
    for (int k = 0; k < kQuad; ++k)
      weights[k] = op.weights + (first + k < sources ? first + k : 0) * offsets * kQuad;
    for (int i = 0; i < offsets && is_inside; ++i) {
      const int offset = kQuad * (__ldg(op.offsets + 2 * i + 1) * side + __ldg(op.offsets + 2 * i));
      const Quad ahead = load_quad(centre + offset), behind = load_quad(centre - offset);
      BIPOLE_UNROLL
      for (int k = 0; k < kQuad; ++k)
        sums.add(ahead.at[k] + behind.at[k], constant_quad(weights[k] + i * kQuad));
    }
    __syncthreads();
  }
  BIPOLE_UNROLL
  for (int k = 0; k < kQuad; ++k) {
    if (is_inside && k < op.out.features)
      write(op.out, {corner.x + column, corner.y + row, k, tile.trial}, sums.at[k]);
  }
}

}  // namespace bipole::cuda
