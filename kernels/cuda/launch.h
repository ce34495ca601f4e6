// Runs jobs, a block to a tile. A job's `run_tile` is told the tile's number on each axis, and all trials and
// features share one launch.
#pragma once

#include <bit>

#include "kernels/cuda/lanes.h"
#include "kernels/cuda/queue.h"

namespace bipole::cuda {

/// 48 kB of shared memory a block is what every GPU gives unasked.
constexpr int kSharedFloats = 48 * 1024 / sizeof(float);

/// Divides by multiplying, since a GPU has no instruction for it.
struct Divisor {
  struct Result {
    int quotient, rest;
  };
  int value;
  int shift;
  std::uint32_t factor;

  Divisor(int divisor = 1)
      : value(divisor),
        shift(31 + static_cast<int>(std::bit_width(static_cast<unsigned>(divisor - 1)))),
        factor(static_cast<std::uint32_t>(((std::uint64_t{1} << shift) + divisor - 1) / divisor)) {}

  /// For any number from 0 up.
  BIPOLE_CELL Result split(int number) const {
    const auto quotient =
        static_cast<int>(std::uint64_t{factor} * static_cast<std::uint32_t>(number) >> shift);
    return {quotient, number - quotient * value};
  }
};

/// Numbers the cells of a shape, row by row.
struct Numbering {
  Divisor width, height, features;
  explicit Numbering(const Shape& shape)
      : width(shape.width), height(shape.height), features(shape.features) {}
  BIPOLE_CELL At operator[](int number) const {
    const auto [row, x] = width.split(number);
    const auto [plane, y] = height.split(row);
    const auto [trial, feature] = features.split(plane);
    return {x, y, feature, trial};
  }
};

/// The tiles of `width` × `height` cells that cover a shape.
inline Shape tiles_of(const Shape& shape, int width, int height) {
  return {divide_up(shape.width, width), divide_up(shape.height, height), shape.features, shape.trials};
}

/// Where a launch's blocks lie among the tiles. The grid's first axis is the only long one, so it holds a
/// whole plane; the others are features and trials.
struct Origin {
  Divisor columns;
  int feature, trial;
};

/// How many of a job's blocks must fit a multiprocessor. Without a number, ptxas spills a few registers on
/// some GPUs in order to fit more.
template <class Job>
constexpr int kResidentBlocks = 2;

template <class Job>
__global__ void __launch_bounds__(kBlockThreads, kResidentBlocks<Job>)
    tile_kernel(const Job job, const Origin origin) {
  const auto [y, x] = origin.columns.split(static_cast<int>(blockIdx.x));
  run_tile(job, At{x, y, origin.feature + static_cast<int>(blockIdx.y),
                   origin.trial + static_cast<int>(blockIdx.z)});
}

template <class Job>
void launch_tiles(const Job& job, const Shape& tiles, int shared_floats, Queue& queue) {
  if (shared_floats > kSharedFloats)
    throw std::length_error("a kernel needs more shared memory than CUDA gives");
  if (tiles.planes() > INT32_MAX) throw std::length_error("too many planes for CUDA");
  if (queue.planning()) return;
  const auto launch_all = [=](cudaStream_t stream) {
    constexpr int kLongestAxis = 65535;  // of a grid's second and third
    for (int trial = 0; trial < tiles.trials; trial += kLongestAxis) {
      for (int feature = 0; feature < tiles.features; feature += kLongestAxis) {
        const dim3 blocks(tiles.width * tiles.height, std::min(tiles.features - feature, kLongestAxis),
                          std::min(tiles.trials - trial, kLongestAxis));
        launch(tile_kernel<Job>,
               {.blocks = blocks,
                .threads = {kWarp, kBlockRows},
                .shared_floats = static_cast<std::size_t>(shared_floats)},
               stream, job, Origin{.columns = tiles.width, .feature = feature, .trial = trial});
      }
    }
  };
  queue.add({.launch = launch_all});
}

/// A thread for each cell of kernels/cells. Planes that would leave much of a tile idle are laid end to end.
template <class Op>
struct Cells {
  Op op;
  Shape shape;
  bool is_packed;
  Numbering numbering;
};

template <class Op>
BIPOLE_CELL void run_tile(const Cells<Op>& job, At tile) {
  const At at = job.is_packed ? job.numbering[tile.x * kBlockThreads + thread_number()]
                              : At{tile.x * kWarp + thread_x(), tile.y * kBlockRows + thread_y(),
                                   tile.feature, tile.trial};
  if (at.x < job.shape.width && at.y < job.shape.height && at.trial < job.shape.trials) cell(job.op, at);
}

template <class Op>
void launch_cells(const Op& op, Queue& queue) {
  const Shape shape = op.extent();
  if (shape.cells() == 0) return;
  const Shape tiles = tiles_of(shape, kWarp, kBlockRows);
  const std::int64_t runs = (shape.cells() + kBlockThreads - 1) / kBlockThreads;
  const bool is_packed = 5 * runs < 4 * tiles.cells() && runs < INT32_MAX / kBlockThreads;
  launch_tiles(Cells<Op>{.op = op, .shape = shape, .is_packed = is_packed, .numbering = Numbering(shape)},
               is_packed ? Shape{static_cast<int>(runs), 1} : tiles, 0, queue);
}

/// A kernel with fewer blocks leaves some of a large GPU idle.
constexpr int kEnoughBlocks = 256;

/// A field in the queue's work area. Operations that are queued while it lives work behind it.
class KeptField : public Field {
 public:
  KeptField(const Shape& shape, Queue& queue, int floats_of_a_row = 0) : Field{shape}, queue_(queue) {
    row_stride = std::max(floats_of_a_row, round_up(width, kRowAlignment));
    plane_stride = row_stride * height;
    trial_stride = plane_stride * features;
    constexpr std::size_t kAlignment = 64;  // cuFFT wants 256 bytes
    floats_ = (trial_stride * trials + kAlignment - 1) / kAlignment * kAlignment;
    data = queue.work(floats_);
    queue.kept_floats += floats_;
  }
  KeptField(const KeptField&) = delete;
  KeptField& operator=(const KeptField&) = delete;
  ~KeptField() { queue_.kept_floats -= floats_; }

 private:
  Queue& queue_;
  std::size_t floats_ = 0;
};

}  // namespace bipole::cuda

#define BIPOLE_KERNEL(Name)                                                             \
  namespace bipole::cuda {                                                              \
  void run(const op::Name& operation, Queue& queue) { launch_cells(operation, queue); } \
  }
