// Kernels between channels often span fewer dimensions than there are channels.
#pragma once

#include <optional>

#include "runtime/design.h"

namespace bipole::design {

/// The same connections, between fewer planes on one side.
struct Factors {
  Connections connections;
  int planes;
  std::vector<double> weights;  ///< of the mix after them or before them, with a row for each of its results
};

/// What is lost of a plane's kernels, over their root sum of squares. It is below float32's rounding.
constexpr double kMostResidual = 5e-8;

/// Some of the targets, of which the others are mixes. There are none unless that saves a third.
std::optional<Factors> fewer_targets(const Connections& connections, int sources);
/// Mixes of the sources, in the same way.
std::optional<Factors> fewer_sources(const Connections& connections, int sources);

/// Equal kernels are kept once, and those of no term not at all.
Connections without_repeats(const Connections& connections);

}  // namespace bipole::design
