// Transparent motion in V1, MT and MSTd, after Raudies, Bayerl & Neumann 2008: docs/models/transparency.md.
#pragma once

#include "models/catalog.h"

namespace bipole::transparency {

ModelKind kind();
std::unique_ptr<Network> wire(const Parameters& parameters, const Input& input, Workspace& workspace);

/// The log-polar grid of velocities, and everything that is laid out over it.
class VelocitySpace {
 public:
  explicit VelocitySpace(const Parameters& p);

  int speeds() const { return static_cast<int>(speeds_.size()); }
  int directions() const { return directions_; }
  int cells() const { return speeds() * directions_; }
  /// (vx, vy) of every cell.
  std::vector<float> velocities() const;
  /// The same, rounded to whole pixels.
  std::vector<int> moves() const;

  /// A Gaussian over speed and direction; `sigmas` is in bins.
  std::pair<design::Matrix, design::Matrix> kernel(const Parameters::List& sigmas) const;
  op::Cascade cascade(Workspace& workspace) const;
  /// Without its frames.
  op::Detectors detectors(Workspace& workspace) const;
  /// The factor on each of MT's cells; `attended` is empty or (vx, vy).
  std::vector<float> attention(const Parameters::List& attended) const;

 private:
  Parameters p_;
  Parameters::List speeds_;
  int directions_;
};

}  // namespace bipole::transparency
