// A V1 association field modulated by motion, after Luedge, Urbanczik & Senn 2014: docs/models/contour.md.
#pragma once

#include "models/catalog.h"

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
  /// Decoded too.
  Program one_more_step() const;
  int steps() const { return steps_; }

  /// The first step since rest at which Euler's method failed in any trial. Those of `one_more_step` all have
  /// a very large number.
  std::optional<std::int64_t> unstable_step(Backend& backend) const;

  Field rates;
  Field decoded;        ///< orientation and confidence
  Field change, alarm;  ///< as in op::Relax

 private:
  Program advance(int first, int steps) const;

  op::Relax step_;
  int steps_;
};

}  // namespace bipole::contour
