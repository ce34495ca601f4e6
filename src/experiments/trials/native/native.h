// The experiments that feed an area directly, with no pixels, and so cannot be files.
#pragma once

#include "experiments/stimuli/random.h"
#include "experiments/trials/kind.h"

namespace bipole::trials {

ExperimentKind coherence_kind();
ExperimentKind contour_kind();

struct Native {
  std::string name, summary;
  ExperimentKind (*make)();
};

inline const std::vector<Native>& native_experiments() {
  static const std::vector<Native> all{
      {"coherence", "Do the dots go left or right? (transparency's MT alone)", coherence_kind},
      {"contour", "Which grid of bars holds a line?", contour_kind}};
  return all;
}

template <class Type>
std::unique_ptr<Experiment> make(const Parameters& parameters, const Wiring& wiring, Workspace& workspace) {
  return std::make_unique<Type>(parameters, wiring.batch, workspace);
}

/// A trial's own numbers for the observer.
inline Random observer_numbers(const Parameters& parameters, std::int64_t trial) {
  return Random(parameters.integer("seed"), static_cast<std::uint32_t>(op::Stream::kObserver) << 24,
                static_cast<std::uint32_t>(trial));
}

inline Parameters::Entry seed_entry() {
  return {"seed", 0, "Seed of the stimuli and the noise", 0, INT32_MAX};
}

}  // namespace bipole::trials
