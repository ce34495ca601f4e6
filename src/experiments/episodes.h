#pragma once

#include <vector>

#include "bipole/array.h"
#include "io/plot.h"

namespace bipole {

/// V1's activity at the figure-ground model's three probes, at every step.
struct Episodes {
  /// `traces` is the model's output of that name; trials are averaged, and steps in between interpolated.
  Episodes(const Array& traces, int substeps);

  /// The three signals: motion onset, figure over ground, and target over distractor.
  std::vector<double> onset() const;
  std::vector<double> figure() const;
  std::vector<double> attention() const;
  std::vector<io::Plot> plots(const std::string& title) const;

  std::vector<double> time, target, distractor, background;  ///< time in ms
};

/// The last rise through a third of the peak before that peak, ms; NaN if there is none.
double latency(const std::vector<double>& signal);

}  // namespace bipole
