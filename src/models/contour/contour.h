// A V1 association field modulated by motion, after Luedge, Urbanczik & Senn 2014: docs/models/contour.md.
#pragma once

#include "models/network.h"

namespace bipole::contour {

ModelKind kind();
std::unique_ptr<Network> wire(const Parameters& parameters, const Input& input, Workspace& workspace);

/// The filters of op::TileFilter.
std::vector<float> gabor_bank(const Parameters& p);

/// The currents that a bar drives, as op::BarGrid takes them.
std::vector<float> bar_currents(const Parameters& p);

/// The recurrent layer alone, from input currents and a motion signal to rates.
class Layer {
 public:
  /// `motion` has one plane, or one for each channel.
  Layer(const Parameters& p, const Field& current, const Field& motion, Workspace& workspace);

  /// Runs from rest to the last step, and decodes the rates.
  Program from_rest() const;
  /// Further steps, decoded.
  Program advance(int steps) const;

  Field rates;
  Field decoded;  ///< orientation and confidence

 private:
  op::Relax step_;
  int steps_;
};

}  // namespace bipole::contour
