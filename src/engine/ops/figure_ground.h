// The differential equations of Raudies & Neumann 2010. Directions are right, up, left, down.
// A clock has one cell a trial, which counts the steps of 0.375 ms.
#pragma once

#include "engine/ops/noise.h"

namespace bipole::op {

/// One midpoint step of two retinas: one sees the frame, the other saw it 40 steps later, which stands in
/// for a delay line. With a step of zero they start adapted to the frames.
struct Retina {
  Field frames;  ///< now, and 40 steps ago
  Field state;   ///< potential and gate of each
  Field out;
  float step = 0, gate_depletion = 0;
  Shape extent() const { return out; }
};

/// The rectified opponent match for each direction, between the two outputs of Retina.
struct MatchDirections {
  static constexpr int kJump = 2, kCellsPerTask = 4096;
  Field retina, out;
  float sigma = 0;
  Shape extent() const { return out.with_features(1); }
};

/// out = keep · out + share · in / (floor + the sum of `in` over features)
struct Normalise {
  Field in, out;
  float floor = 0, keep = 0, share = 1;
  Shape extent() const { return out.with_features(1); }
};

/// x' = -a (x - rest) + (b - g x) excitation - (c + d x) inhibition
struct Shunting {
  float a = 0, b = 0, g = 0, c = 0, d = 0;
};

/// One Runge-Kutta stage of an area: out = base + step · rate(state). A state is x1, x2, x3 and y, each
/// with a plane for every channel, and in V1 also the motion buffer.
struct AreaStage {
  static constexpr int kCellsPerTask = 4096;
  /// A larger activity counts as a divergence.
  static constexpr float kLargest = 1e6F;
  Field state{}, base{}, out{};
  Field total;  ///< receives the sum of [x3] in `out`
  int channels = 0;
  float step = 0, rest = 0;
  Shunting first, second, third, inter;

  /// With two planes a channel, `drive` is bipole lobes and they are multiplied. In V1 it feeds the buffer.
  Field drive, inhibition{};
  float buffer_rate = 0;
  /// Both are optional, and are added. They act from step `feedback_from` until `feedback_to`.
  Field feedback{}, more_feedback{};
  float feedback_gain = 0, feedback_from = 0, feedback_to = 0;
  /// [x2] and [y], blurred over space; without them the cell's own values serve.
  Field centre{}, surround{};
  /// Weights by distance round the ring of channels.
  float drive_mix[8] = {}, centre_mix[8] = {}, surround_mix[8] = {};

  Field clock;
  Field alarm;  ///< takes clock + 1 at the first divergence; 0 before
  Shape extent() const { return total; }
};

/// Records weighted sums over a plane, in column clock / `steps_per_sample` of `traces`.
struct Probe {
  Field area, traces, clock;
  const float* offsets = nullptr;  ///< probe × tap: whole numbers of floats within a plane
  const float* weights = nullptr;
  int taps = 0;  ///< a multiple of the row alignment
  int steps_per_sample = 1;
  Shape extent() const { return {1, 1, traces.features, traces.trials}; }
};

struct Tick {
  Field clock;
  float steps = 1;
  Shape extent() const { return clock; }
};

/// The LIP race, from start to end. Each column of `out` is one sample of its noise.
struct Race {
  enum Plane { kChoice, kTime, kForced, kPlanes };
  Field probes;  ///< MST's and then V4's, at the target's and the distractor's site
  int steps_per_sample = 1;
  Field out;      ///< choice is 0, 1 or -1 for none; time is in steps
  Field trace{};  ///< optional: both cells of the first sample, at every step
  NoiseSource source;
  int steps = 0, deadline = 0;
  float step = 0, gain = 0, noise = 0, start_noise = 0, commit = 0, saccade = 0;
  Shape extent() const { return out.with_features(1); }
};

}  // namespace bipole::op
