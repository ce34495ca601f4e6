// One octave of op::GatedPool. A thread walks down two columns, `distance` rows at a step. It pools each row
// along x once, and keeps the last two in registers for the pass along y.
// It follows kernels/cells/pool-inl.h.
#pragma once

#include "kernels/cuda/cells.h"

namespace bipole::cuda {

/// `Adjacent` is the first octave, whose neighbours are not a whole pair away.
template <bool Adjacent>
struct Octave {
  static constexpr int kPlanes = 8;  ///< that share the gates
  op::GatedPool op;
  int octave, rows;

  int effort() const { return rows; }
  Shape extent() const {
    const int distance = 1 << octave;
    return {divide_up(op.in.width, 2), divide_up(op.in.height, rows * distance) * distance,
            divide_up(op.in.features, kPlanes), op.in.trials};
  }
};

/// A thread's two sites in one row, and their neighbours. Where there is none, any real value stands in.
struct Neighbours {
  float left[2], own[2], right[2];
};

template <bool Adjacent>
struct PairOfColumns {
  int to_left, to_right;
  bool has_left[2], has_right[2];

  BIPOLE_CELL PairOfColumns(int x, int distance, int width)
      : has_left{x >= distance, x + 1 >= distance},
        has_right{x + distance < width, x + 1 + distance < width} {
    to_left = has_left[0] ? -distance : 0;
    to_right = Adjacent ? (has_right[1] ? 2 : 0) : has_right[0] ? distance : 0;
  }

  BIPOLE_CELL Neighbours at(const float* own) const {
    Neighbours found;
    load_pairs(own, found.own[0], found.own[1]);
    if constexpr (Adjacent) {
      found.left[0] = own[to_left];
      found.left[1] = found.own[0];
      found.right[0] = has_right[0] ? found.own[1] : 0;
      found.right[1] = own[to_right];
    } else {
      load_pairs(own + to_left, found.left[0], found.left[1]);
      load_pairs(own + to_right, found.right[0], found.right[1]);
      if (!has_right[1]) found.right[1] = 0;
    }
    return found;
  }

  /// The taps along x of both sites in a row, and their own guidance.
  BIPOLE_CELL void weigh(const op::GatedPool& op, At place, GatedTaps (&taps)[2], Guidance (&own)[2]) const {
    const bool has_velocity = op.velocity.present();
    const Neighbours grey = at(address(op.grey, place, 0));
    Neighbours vx{}, vy{};
    if (has_velocity) {
      vx = at(address(op.velocity, place, 0));
      vy = at(address(op.velocity, place, 1));
    }
    float right = 0;
    BIPOLE_UNROLL
    for (int i = 0; i < 2; ++i) {
      own[i] = {grey.own[i], {vx.own[i], vy.own[i]}};
      const float left =
          Adjacent && i == 1 ? right : gate(op, own[i], {grey.left[i], {vx.left[i], vy.left[i]}}, true);
      right = gate(op, own[i], {grey.right[i], {vx.right[i], vy.right[i]}}, true);
      taps[i] = GatedTaps(has_left[i] ? left : 0, has_right[i] ? right : 0);
    }
  }
};

template <bool Adjacent>
BIPOLE_CELL void cell(const Octave<Adjacent>& job, At walk) {
  constexpr int kPlanes = Octave<Adjacent>::kPlanes;
  const op::GatedPool& op = job.op;
  const int distance = Adjacent ? 1 : 1 << job.octave, height = op.in.height;
  const int top = (walk.y >> job.octave) * job.rows * distance + (walk.y & (distance - 1));
  if (top >= height) return;
  const int x = 2 * walk.x, first_plane = walk.feature * kPlanes, planes = op.in.features - first_plane;
  const int end = top + job.rows * distance < height ? top + job.rows * distance : height;
  const std::int64_t in_stride = op.in.plane_stride, out_stride = op.out.plane_stride;
  const PairOfColumns<Adjacent> columns(x, distance, op.in.width);
  float above[kPlanes][2] = {}, middle[kPlanes][2] = {}, upper_gate[2] = {};
  Guidance middle_guidance[2] = {};
  // Row y is read in order to finish the one before it.
  for (int y = top - distance; y - distance < end; y += distance) {
    const At place{x, fold_one(y, height, Border::kRepeat), 0, walk.trial};
    GatedTaps along[2], down[2];
    Guidance guidance[2];
    columns.weigh(op, place, along, guidance);
    BIPOLE_UNROLL
    for (int i = 0; i < 2; ++i) {
      const float between = gate(op, middle_guidance[i], guidance[i], true);
      const float lower_gate = y >= distance && y < height ? between : 0;
      down[i] = GatedTaps(upper_gate[i], lower_gate);
      upper_gate[i] = lower_gate;
      middle_guidance[i] = guidance[i];
    }
    const bool finishes = y > top;
    const float* from = address(op.in, place, first_plane);
    float* to = op.out.row(walk.trial, first_plane, finishes ? y - distance : top, x);
    BIPOLE_UNROLL
    for (int k = 0; k < kPlanes; ++k, from += in_stride, to += out_stride) {
      if (k > 0 && k >= planes) break;
      const Neighbours values = columns.at(from);
      float pooled[2];
      BIPOLE_UNROLL
      for (int i = 0; i < 2; ++i) {
        const float below = along[i](values.left[i], values.own[i], values.right[i]);
        pooled[i] = down[i](above[k][i], middle[k][i], below);
        above[k][i] = middle[k][i];
        middle[k][i] = below;
      }
      if (finishes) store_pairs(to, pooled[0], pooled[1]);
    }
  }
}

}  // namespace bipole::cuda
