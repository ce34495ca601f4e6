// The motion model for natural video: a few velocity hypotheses at each site, from coarse to fine.
// A site is a 2×2 block of a level's pixels. Velocities are in that level's pixels a frame.
#pragma once

#include "runtime/field.h"

namespace bipole::op {

/// Contrast-normalised gradients. A float holds both components, which halves the gathers:
/// round(kPackedUnit · x) + y / kPackedRange.
struct PackEdges {
  static constexpr float kPackedUnit = 320, kPackedRange = 6, kLargest = 2.9F;
  Field image, gradients, energy;  ///< on the pixel grid
  Field out;                       ///< likewise, with rows padded for whole sites: see Workspace::pairs
  Field grey;                      ///< the mean of each site

  float floor = 0;
  Shape extent() const { return grey; }
};

/// The whole-pixel shift under which a 5×5 window of `first` is most like `second`, times 2.
/// Only the even columns of the window count, which loses nothing on smoothed features.
/// Both have a margin of `margin()` round the grid of `out`.
struct Search {
  static constexpr int kWindow = 2, kRows = 8;
  static constexpr int kCellsPerTask = 1;
  Field first, second, out;
  int radius = 0;
  float cost_of_speed = 0;  ///< added to the mismatch for each pixel of shift
  BIPOLE_ANYWHERE static int margin_for(int radius) { return radius + kWindow; }
  BIPOLE_ANYWHERE int margin() const { return margin_for(radius); }
  /// A cell makes `kRows` rows, which share their sums; the inputs' height is padded for that.
  Shape extent() const { return {out.width, divide_up(out.height, kRows), 1, out.trials}; }
};

/// The planes of MT's state at a site, and of the feedback that is predicted from it.
enum SitePlane { kVx, kVy, kConfidence, kVariance, kSitePlanes };

/// A site's candidates, in order: its own velocity, those of the four sites `reach` away, each offer that
/// is present, and the attended velocity.
struct Hypotheses {
  /// Where the prediction is less sure than this, the site's own velocity takes its place.
  static constexpr float kLeastConfidence = 0.05F;
  Field velocity;
  int reach = 0;
  Field searched{}, predicted{};
  bool attending = false;
  float attended_x = 0, attended_y = 0;

  BIPOLE_ANYWHERE int count() const {
    return 5 + (searched.present() ? 1 : 0) + (predicted.present() ? 1 : 0) + (attending ? 1 : 0);
  }
};

/// 1 + gain · signal · decay(distance² / width²), where decay(d) = 1 / (1 + d / 8)⁸ stands in for exp(-d).
struct Modulation {
  Coefficient gain{};
  float width = 1;
};

/// V1 over a list: Eqs. 4-6 of Bayerl & Neumann 2007, squared for MT's pooling.
struct Match {
  static constexpr int kCellsPerTask = 1024;
  Field first, second;            ///< from PackEdges
  Field first_grey, second_grey;  ///< on the site grid
  Hypotheses hypotheses;
  Field out;
  Coefficient sharpness{};    ///< drive = decay(sharpness · mismatch)
  Coefficient grey_weight{};  ///< of the grey difference in the mismatch
  float outside = 0;          ///< mismatch of a site that leaves the frame
  float alike = 0;            ///< a candidate this near the site's own velocity shares its mismatch
  Modulation feedback, attention;
  Field attention_map{};  ///< optional: attention's signal, which is otherwise 1
  Shape extent() const { return out.with_features(1); }
};

/// Passes of three taps, along x and then y, 1, 2, 4 .. sites apart. They do not cross steps of grey value
/// or of velocity, nor the frame's edge.
struct GatedPool {
  Field in, out, grey;
  Field velocity;  ///< optional
  int octaves = 1;
  float grey_gate = 0, velocity_gate = 0;  ///< a neighbour weighs decay(Σ gate · size of the step)
};

/// The candidate with the largest MT activity.
struct Select {
  Hypotheses hypotheses;
  Field activity, out;
  float hysteresis = 1;  ///< factor on the activity of the site's own velocity
  Shape extent() const { return out.with_features(1); }
};

/// `second` sampled where each site goes, and packed again into four planes: 2 · row + column of the site.
struct Warp {
  static constexpr int kCellsPerTask = 4096;
  Field second, velocity, out;
  Shape extent() const { return out.with_features(1); }
};

/// The mismatch as a paraboloid over velocity: w · (Hxx, Hxy, Hyy, H u + b, 1).
struct Paraboloid {
  static constexpr int kPlanes = 6, kCellsPerTask = 4096;
  Field first, moved, velocity, out;
  float damping = 0;           ///< added to H's diagonal
  float noise = 0;             ///< w = noise / (noise + mismatch)
  Field exposure{};            ///< optional: see ExposureChange
  float exposure_damping = 0;  ///< more, for each unit of its size
  Shape extent() const { return out.with_features(1); }
};

/// The vertex of pooled paraboloids. With four output planes, also its confidence and variance.
struct Vertex {
  Field terms, out;
  Coefficient variance_gain{};
  Field start{};  ///< optional: a velocity from which it goes `longest_step` at most
  float longest_step = 0;
  Shape extent() const { return out.with_features(1); }
};

/// How much better a slow velocity explains a site than the faster one that it has. The quality of a match is
/// noise / (noise + mismatch).
struct SlowVote {
  /// Of `out`. The second is the quality that a site which moves at both velocities gains by it.
  enum Plane { kVote, kMoving, kBlankness, kPlanes };
  Field first, second;  ///< from PackEdges
  Field velocity, slow, out;
  Field exposure;
  float slow_sign = 1;  ///< -1 for the backward direction
  float least_gap = 0;  ///< a site whose two velocities differ by less does not vote
  float noise = 0;
  /// Times the quality by which the slow match beats one with a blank frame, and times the gap between the
  /// two velocities, taken from 1 to 3.
  float preference = 0;
  float exposure_preference = 0;  ///< added, for each unit of the exposure's change
  Shape extent() const { return out.with_features(1); }
};

/// Where the pooled votes are above 0, a faster site that differs by `least_gap` takes the slow velocity. A
/// blank site among moving ones needs more, since it is slow only for lack of evidence.
struct TakeSlower {
  Field velocity, slow;
  Field pooled;  ///< SlowVote's first two planes
  Field blankness, out;
  float slow_sign = 1, least_gap = 0;
  float reluctance = 0;
  Shape extent() const { return blankness; }
};

/// One step towards the median of (later - earlier) / (earlier + floor), once it is averaged over the frame.
struct ExposureChange {
  Field earlier, later, out;
  Field estimate{};  ///< optional; one cell for each trial
  float floor = 0;
  float longest_step = 0;
  /// If it is above 0, there is no step. A site gives the estimate if its own change is within this share of
  /// it, and otherwise 0.
  float agreement = 0;
  Shape extent() const { return out; }
};

/// out = grey + change · (grey + floor)
struct Expose {
  Field grey, change, out;
  float floor = 0;
  Shape extent() const { return grey; }
};

/// The mean squared edge of a site, in the two frames.
struct EdgeEnergy {
  Field first, second, out;
  Shape extent() const { return out; }
};

/// MT's confidence, lowered where there is nothing to match, and where a velocity differs from those round
/// it.
struct Confidence {
  Field state;
  Field around;  ///< vx, vy and EdgeEnergy, all blurred
  Field out;
  float half_energy = 0, half_deviation = 0;  ///< each halves it
  Shape extent() const { return out; }
};

/// The median of the five row medians of a 5×5 window.
struct Median {
  Field in, out;
  Shape extent() const { return out; }
};

/// Forward-backward consistency: w is 1 where a site is seen in both frames. Writes w · (vx, vy, 1).
struct Visibility {
  Field velocity, backward, out;
  float backward_cell = 1;  ///< sites of `velocity` in a site of `backward`
  float tolerance = 0, relative_tolerance = 0;
  float leaving = 0;  ///< w of a site that leaves the frame
  Shape extent() const { return out.with_features(1); }
};

/// Hidden sites take the velocity of the visible ones around them.
struct FillIn {
  Field velocity, visibility, pooled, out;
  Shape extent() const { return velocity.with_features(1); }
};

/// MT's last state, carried along its velocities to a level's grid in the new frame.
struct Predict {
  Field state;
  Field backward;  ///< from the new frame to the state's; without it nothing moves
  Field out;
  float state_cell = 1, backward_cell = 1;  ///< sites of `out` in one site of each
  float tolerance = 0;
  Shape extent() const { return out.with_features(1); }
};

/// A Kalman step: the new measurement, drawn towards the prediction where the two can be the same motion.
struct KalmanUpdate {
  Field velocity, quality;  ///< `quality` is confidence and variance
  Field visibility;
  Field predicted;  ///< optional
  Field state;
  float drift = 0,
        relative_drift = 0;  ///< change of a true velocity in a frame: fixed, and per unit of speed
  float gate = 0;            ///< squared standard deviations at which the prediction loses half its weight
  Shape extent() const { return state.with_features(1); }
};

}  // namespace bipole::op
