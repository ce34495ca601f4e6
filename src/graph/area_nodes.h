// The nodes that stand for a whole area of a motion model. Each comment gives the node's inputs.
#pragma once

#include "graph/node.h"

namespace bipole::compiler::node {

/// The features of the earlier and the later frame.
struct Detectors {
  static constexpr const char* kName = "detect";
  static constexpr double kLargestSigma = 3, kFastest = 32;
  std::vector<double> vx, vy;
  double sigma = 0, opponency = 0;
  bool wraps = false;
  Program lower(Lowering& at) const;
  bool operator==(const Detectors&) const = default;
};

struct Competition {
  int side = 0;
  double sigma = 0;
  Scalar semisaturation{}, subtract{};
  bool operator==(const Competition&) const = default;
};

/// The detectors' two and, unless the gain is 0, MT.
struct MotionV1 {
  static constexpr const char* kName = "motion_v1";
  Detectors detectors;
  bool predicts = false;
  Scalar baseline{}, gain{};
  Competition competition;
  Program lower(Lowering& at) const;
  bool operator==(const MotionV1&) const = default;
};

/// V1. It is squared, and pooled onto fewer rows.
struct MotionPool {
  static constexpr const char* kName = "motion_pool";
  double baseline = 0, sigma = 0;
  Program lower(Lowering& at) const;
  bool operator==(const MotionPool&) const = default;
};

/// The pool.
struct MotionMt {
  static constexpr const char* kName = "motion_mt";
  enum Results { kActivity, kVelocity, kPeak };
  double sigma = 0;
  std::vector<Scalar> factors;
  Competition competition;
  bool subpixel = false;
  Program lower(Lowering& at) const;
  bool operator==(const MotionMt&) const = default;
};

struct Cascade {
  static constexpr int kMostSpeeds = 16, kMostDirections = 64;
  int speeds = 0, directions = 0;
  std::array<double, 2> blur{}, centre{}, surround{};  ///< widths over speed and direction, in bins
  Scalar decay{}, pool{};
  bool operator==(const Cascade&) const = default;
};

/// The detectors' two, the gate and, unless gamma is 0, MT.
struct TransparencyV1 {
  static constexpr const char* kName = "transparency_v1";
  std::optional<Detectors> detectors;  ///< without them, their drive stands in the place of both frames
  Scalar input_gain{}, gamma{};
  std::vector<int> moves{};
  int stride = 1;
  Cascade cascade;
  Program lower(Lowering& at) const;
  bool operator==(const TransparencyV1&) const = default;
};

/// The pooled input and, if there is attention, its share at each place.
struct TransparencyMt {
  static constexpr const char* kName = "transparency_mt";
  std::vector<Scalar> factors;
  Cascade cascade;
  Program lower(Lowering& at) const;
  bool operator==(const TransparencyMt&) const = default;
};

}  // namespace bipole::compiler::node
