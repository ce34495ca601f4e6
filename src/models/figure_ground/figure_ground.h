// Figure-ground segregation, attention and decision, after Raudies & Neumann 2010:
// docs/models/figure-ground.md.
#pragma once

#include "models/catalog.h"

namespace bipole::figure_ground {

constexpr double kStepMs = 0.375;
/// Steps that a frame lasts, which is also the detectors' delay.
constexpr int kFrameSteps = 40;

ModelKind kind();
std::unique_ptr<Network> wire(const Parameters& parameters, const Input& input, Workspace& workspace);

/// Steps of 0.375 ms in one loop of the network.
inline int loop_steps(const Parameters& p) { return p.integer("substeps") * p.integer("bipole_period"); }
inline TrialClock trial_clock(const Parameters& p) {
  return {p.integer("steps"), loop_steps(p), kFrameSteps};
}

}  // namespace bipole::figure_ground
