// op::GatedPool, with a kernel for each octave. It follows kernels/cells/pool-inl.h.
#include "kernels/cuda/cells.h"

namespace bipole::cuda {
namespace {

/// A tile's rows are the octave's distance apart. Each thread pools one site along x, and all but the first
/// and the last row then pool those results along y.
struct Octave {
  static constexpr int kRows = kBlockRows - 2, kGuides = 3;
  static constexpr int kPlanes = 8;  ///< that share the gates
  op::GatedPool op;
  int octave;
};

/// A site and its neighbours along x. Where there is none, the site stands in.
struct Neighbours {
  float left, own, right;
};

BIPOLE_CELL void run_tile(const Octave& job, At tile) {
  constexpr int kPlanes = Octave::kPlanes, kGuides = Octave::kGuides;
  const op::GatedPool& op = job.op;
  const int distance = 1 << job.octave, width = op.in.width, height = op.in.height;
  const int x = tile.x * kWarp + thread_x(), first_plane = tile.feature * kPlanes;
  const int y =
      ((tile.y >> job.octave) * Octave::kRows + thread_y() - 1) * distance + (tile.y & (distance - 1));
  const int planes = op.in.features - first_plane;
  const bool is_inside = x < width && y >= 0 && y < height;
  const At at{x, y, 0, tile.trial};
  // Guidance, and then the planes.
  const auto slot = [](int part, int rows_below = 0) -> float& {
    return shared_memory[part * kBlockThreads + thread_number() + rows_below * kWarp];
  };

  if (is_inside) {
    const int to_left = x >= distance ? -distance : 0, to_right = x + distance < width ? distance : 0;
    const auto neighbours = [&](const float* own) { return Neighbours{own[to_left], *own, own[to_right]}; };
    const Neighbours grey = neighbours(address(op.grey, at, 0));
    Neighbours vx{}, vy{}, values[kPlanes] = {};
    if (op.velocity.present()) {
      vx = neighbours(address(op.velocity, at, 0));
      vy = neighbours(address(op.velocity, at, 1));
    }
    const float* first = address(op.in, at, first_plane);
    BIPOLE_UNROLL
    for (int k = 0; k < kPlanes; ++k) {
      if (k < planes) values[k] = neighbours(first + k * op.in.plane_stride);
    }
    const Guidance own{grey.own, {vx.own, vy.own}};
    const float left = gate(op, own, {grey.left, {vx.left, vy.left}}, true);
    const float right = gate(op, own, {grey.right, {vx.right, vy.right}}, true);
    const GatedTaps along(to_left != 0 ? left : 0, to_right != 0 ? right : 0);
    slot(0) = grey.own;
    slot(1) = vx.own;
    slot(2) = vy.own;
    BIPOLE_UNROLL
    for (int k = 0; k < kPlanes; ++k)
      slot(kGuides + k) = along(values[k].left, values[k].own, values[k].right);
  }
  __syncthreads();
  if (!is_inside || thread_y() == 0 || thread_y() > Octave::kRows) return;

  const int above = y >= distance ? -1 : 0, below = y + distance < height ? 1 : 0;
  const auto guidance = [&](int row) { return Guidance{slot(0, row), {slot(1, row), slot(2, row)}}; };
  const float upper = gate(op, guidance(0), guidance(above), true);
  const float lower = gate(op, guidance(0), guidance(below), true);
  const GatedTaps down(above != 0 ? upper : 0, below != 0 ? lower : 0);
  float* out = address(op.out, at, first_plane);
  BIPOLE_UNROLL
  for (int k = 0; k < kPlanes; ++k) {
    if (k < planes)
      out[k * op.out.plane_stride] =
          down(slot(kGuides + k, above), slot(kGuides + k), slot(kGuides + k, below));
  }
}

}  // namespace

/// The last octave lands in `op.out`, and the others take turns with the work area.
void run(const op::GatedPool& op, Queue& queue) {
  const KeptField between(op.out, queue);
  op::GatedPool pass = op;
  // Without velocities their steps are zero.
  if (!op.velocity.present()) pass.velocity_gate = 0;
  for (int octave = 0; octave < op.octaves; ++octave) {
    pass.out = (op.octaves - octave) % 2 == 1 ? op.out : between;
    const Shape tiles{divide_up(op.in.width, kWarp),
                      divide_up(op.in.height, Octave::kRows << octave) << octave,
                      divide_up(op.in.features, Octave::kPlanes), op.in.trials};
    launch_tiles(Octave{.op = pass, .octave = octave}, tiles,
                 (Octave::kGuides + Octave::kPlanes) * kBlockThreads, queue);
    pass.in = pass.out;
  }
}

}  // namespace bipole::cuda
