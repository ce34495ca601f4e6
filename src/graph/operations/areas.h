// The native blocks of a graph, as plain data. Each comment gives the node's inputs.
#pragma once

#include <compare>
#include <optional>
#include <variant>

#include "runtime/workspace.h"

namespace bipole::compiler::blocks {

/// Reichardt detectors, from the features of the earlier and the later frame.
struct Detectors {
  static constexpr double kLargestSigma = 3;
  static constexpr double kFastest = 32;
  std::vector<double> vx, vy;
  double sigma = 0;
  double opponency = 0;
  bool wraps = false;
  auto operator<=>(const Detectors&) const = default;
};

struct Competition {
  int side = 0;
  double sigma = 0;
  double semisaturation = 0;
  double subtract = 0;
  auto operator<=>(const Competition&) const = default;
};

/// The detectors' two and, unless the gain is 0, MT.
struct MotionV1 {
  Detectors detectors;
  bool predicts = false;
  double baseline = 0;
  double gain = 0;
  Competition competition;
  auto operator<=>(const MotionV1&) const = default;
};

/// V1. It is squared, and pooled onto fewer rows.
struct MotionPool {
  double baseline = 0;
  double sigma = 0;
  auto operator<=>(const MotionPool&) const = default;
};

/// The pool, and two Rooms that receive the velocity and the peak.
struct MotionMt {
  double sigma = 0;
  std::vector<double> factors;
  Competition competition;
  bool subpixel = false;
  auto operator<=>(const MotionMt&) const = default;
};

/// Memory that `owner` writes. Its input is the owner's first.
struct Room {
  MotionMt owner;
  auto operator<=>(const Room&) const = default;
};

/// A MotionMt, and the Room to be read after it. Any NaN in the first shows in the peak.
struct ReadOut {
  auto operator<=>(const ReadOut&) const = default;
};

struct Widths {
  double speed = 0, direction = 0;  ///< in bins
  auto operator<=>(const Widths&) const = default;
};

struct Cascade {
  static constexpr int kMostSpeeds = 16, kMostDirections = 64;
  int speeds = 0, directions = 0;
  Widths blur, centre, surround;
  double decay = 0;
  double pool = 0;
  auto operator<=>(const Cascade&) const = default;
};

/// The detectors' two, the gate and, unless gamma is 0, MT.
struct TransparencyV1 {
  std::optional<Detectors> detectors;  ///< without them, their drive stands in the place of both frames
  double input_gain = 1;
  std::vector<int> moves;
  int stride = 1;
  double gamma = 0;
  Cascade cascade;
  auto operator<=>(const TransparencyV1&) const = default;
};

/// The pooled input and, if there is attention, its share at each place.
struct TransparencyMt {
  std::vector<double> profile;
  Cascade cascade;
  auto operator<=>(const TransparencyMt&) const = default;
};

using Block = std::variant<std::monostate, Detectors, MotionV1, MotionPool, MotionMt, Room, ReadOut,
                           TransparencyV1, TransparencyMt>;

Program lower(const Block& block, const std::vector<Field>& in, const Field& out, Workspace& workspace);

/// A cascade's Gaussian along one of its two axes.
design::Matrix over_bins(int bins, double sigma, bool is_ring);

}  // namespace bipole::compiler::blocks
