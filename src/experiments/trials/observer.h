#pragma once

#include "bipole/parameters.h"
#include "experiments/trials/outcome.h"
#include "runtime/workspace.h"

namespace bipole::trials {

/// docs/experiment-files.md explains these.
struct ObserverRule {
  double noise = 0, urgency = 0, bound = 0;
  double step_ms = 0, delay_ms = 0;
  int seed = 0;
};

/// The parameters that change the rule, and not the evidence.
std::vector<Parameters::Entry> observer_entries();

/// Turns traces of evidence into choices, on the back end.
class Observer {
 public:
  /// `trace` is steps × 1 × answers × trials. Each trial is decided `samples` times, with other noise.
  Observer(const ObserverRule& rule, const Shape& trace, int samples, const Field& trial_numbers,
           Workspace& workspace);

  const Field& trace() const { return trace_; }
  /// The steps in `trace`, as trial × answer.
  void set_lengths(const std::vector<float>& lengths);
  void decide();

  Outcome outcome(int trial, int sample = 0) const;
  std::vector<float> sums(int trial) const;
  /// That were needed.
  int steps(int trial, int sample = 0) const;

 private:
  float at(int trial, int plane, int sample) const {
    return values_[(std::size_t{1} * trial * verdict_.features + plane) * verdict_.width + sample];
  }

  ObserverRule rule_;
  Workspace& workspace_;
  Field trace_, lengths_, verdict_;
  Routine decide_;
  std::vector<float> values_;  // of the verdict
};

}  // namespace bipole::trials
