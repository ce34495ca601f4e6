#pragma once

#include <vector>

#include "bipole/array.h"
#include "io/figures/plot.h"
#include "models/catalog.h"

namespace bipole {

/// The rows of the figure-ground model's output `decision`. The choice is 0, 1 or -1 for none.
enum DecisionRow { kChoiceRow, kStepRow, kForcedRow, kDecisionRows };

/// `parameters` may be an experiment's, which lack some of the model's.
Clock figure_ground_clock(const Parameters& parameters);

/// V1's activity at the figure-ground model's three probes, at every step.
struct Episodes {
  /// `traces` is the model's output of that name; trials are averaged, and steps in between interpolated.
  Episodes(const Array& traces, const Clock& clock);

  /// The three signals: motion onset, figure over ground, and target over distractor.
  std::vector<double> onset() const;
  std::vector<double> figure() const;
  std::vector<double> attention() const;
  /// Of one of them: its last rise through a third of its peak before that peak, ms; NaN if there is none.
  double latency(const std::vector<double>& signal) const;
  std::vector<io::Plot> plots(const std::string& title) const;

  std::vector<double> time, target, distractor, background;  ///< time in ms
  int frame_steps;
};

}  // namespace bipole
