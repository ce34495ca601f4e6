// V1 and MT in a log-polar velocity space, after Raudies, Bayerl & Neumann 2008.
// A feature is speed · directions + direction.
#pragma once

#include "runtime/ops/motion.h"

namespace bipole::op {

struct VelocityKernel {
  RowMap speed, direction;
};

/// The three stages at their steady state: blur, modulation, centre-surround competition.
struct Cascade {
  VelocityKernel blur, centre, surround;
  Coefficient decay{};
  Coefficient pool{};  ///< kappa: inhibition by the mean over all velocities

  BIPOLE_ANYWHERE int speeds() const { return blur.speed.outputs; }
  BIPOLE_ANYWHERE int directions() const { return blur.direction.outputs; }
  BIPOLE_ANYWHERE int cells() const { return speeds() * directions(); }
  BIPOLE_ANYWHERE int scratch() const { return 3 * cells() + speeds(); }
};

struct TransparencyV1 {
  static constexpr int kLongestMove = 32;
  Detectors detectors;
  Coefficient input_gain = 1;
  Field gate;                  ///< a factor on the drive at each place
  Field feedback;              ///< optional; its cells are `stride` pixels apart
  const int* moves = nullptr;  ///< (dx, dy) by which each velocity's feedback has moved
  int stride = 1;
  Coefficient gamma{};
  Cascade cascade;
  Field out;
};

/// The same, from what `Detect` has written, so that further loops need not detect again.
struct TransparencyDriven {
  Field drive;
  TransparencyV1 area;  ///< its detectors are not used
  Shape extent() const { return drive.with_features(1); }
  int scratch() const { return area.cascade.scratch(); }
};

struct TransparencyMt {
  Field in, out;
  const Coefficient* attention = nullptr;  ///< each velocity's modulation, as a factor
  Cascade cascade;
  Field attention_map{};  ///< optional: the share of that modulation at each place
  Shape extent() const { return out.with_features(1); }
  int scratch() const { return cascade.scratch(); }
};

}  // namespace bipole::op
