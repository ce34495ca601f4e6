// Runs the cells of kernels/cells over a field. All trials and features share one launch.
#pragma once

#include "kernels/cuda/lanes.h"
#include "kernels/cuda/runtime.h"

namespace bipole::cuda {

/// Covers every plane of a shape with tiles, one a block.
struct Tiles {
  Shape shape;
  int width, height;

  std::int64_t count() const {
    return shape.planes() * divide_up(shape.width, width) * divide_up(shape.height, height);
  }
  /// The top left cell of this block's tile.
  BIPOLE_CELL At origin() const {
    const int across = divide_up(shape.width, width), down = divide_up(shape.height, height);
    const auto block = static_cast<int>(blockIdx.x);
    const int plane = block / across / down;
    return {block % across * width, block / across % down * height, plane % shape.features,
            plane / shape.features};
  }
  /// This thread's cell, where a tile is as large as a block.
  BIPOLE_CELL At place() const {
    const At corner = origin();
    return {corner.x + thread_x(), corner.y + thread_y(), corner.feature, corner.trial};
  }
  BIPOLE_CELL bool holds(At at) const { return at.x < shape.width && at.y < shape.height; }
};

/// 48 kB of shared memory a block is what every GPU gives unasked.
constexpr int kSharedFloats = 48 * 1024 / sizeof(float);

inline dim3 block_shape() { return {kWarp, kBlockRows}; }

template <class Op>
__global__ void __launch_bounds__(kBlockThreads) cell_kernel(const Op op, const Tiles tiles) {
  const At at = tiles.place();
  if (tiles.holds(at)) cell(op, at);
}

/// Planes that would leave most of a tile idle are laid end to end.
template <class Op>
__global__ void __launch_bounds__(kBlockThreads) packed_kernel(const Op op, const Shape shape) {
  const int index = static_cast<int>(blockIdx.x) * kBlockThreads + thread_x();
  const int row = index / shape.width, plane = row / shape.height;
  if (plane < shape.planes())
    cell(op, At{index % shape.width, row % shape.height, plane % shape.features, plane / shape.features});
}

/// Threads beyond the width compute on the row's padding, so that all reach the same barriers.
template <class Op>
__global__ void __launch_bounds__(kBlockThreads) crew_kernel(const Op op, const Tiles tiles) {
  At at = tiles.origin();
  at.x += thread_x();
  cell(op, at, Crew{shared_memory + thread_x(), thread_y(), tiles.width});
}

template <class Op>
void launch_cells(const Op& op, Queue& queue) {
  if constexpr (requires { op.scratch(); }) {
    int width = kRowAlignment;
    while (width > 1 && width * op.scratch() > kSharedFloats) width /= 2;
    const Tiles tiles{op.extent(), width, 1};
    queue.launch(crew_kernel<Op>, tiles.count(), dim3(width, Crew::kSize), width * op.scratch(), op, tiles);
  } else {
    const Tiles tiles{op.extent(), kWarp, kBlockRows};
    const std::int64_t packed = (tiles.shape.cells() + kBlockThreads - 1) / kBlockThreads;
    if (5 * packed < 4 * tiles.count() && packed < INT32_MAX / kBlockThreads)
      return queue.launch(packed_kernel<Op>, packed, dim3(kBlockThreads), 0, op, tiles.shape);
    queue.launch(cell_kernel<Op>, tiles.count(), block_shape(), 0, op, tiles);
  }
}

/// A field of this shape in the queue's work area.
inline Field work_field(const Shape& shape, Queue& queue) {
  Field field{shape};
  field.row_stride = round_up(shape.width, kRowAlignment);
  field.plane_stride = field.row_stride * shape.height;
  field.trial_stride = field.plane_stride * shape.features;
  field.data = queue.work(field.trial_stride * shape.trials);
  return field;
}

}  // namespace bipole::cuda

#define BIPOLE_KERNEL(Name)                                                             \
  namespace bipole::cuda {                                                              \
  void run(const op::Name& operation, Queue& queue) { launch_cells(operation, queue); } \
  }
