#pragma once

#include "io/files.h"
#include "models/simulation.h"

namespace bipole::run {

/// What one trial decided.
struct Decision {
  std::string choice;  ///< target, distractor or none
  double time_ms = 0;
  bool forced = false;
};

/// Whether the file names `episodes`, and those outputs have the figure-ground model's rows.
bool has_trial_files(const Simulation& simulation);

Decision read_decision(Simulation& simulation);

/// Writes traces.csv, lip.csv and episodes.svg for a trial that has run to its end.
Decision write_trial_files(Simulation& simulation, const io::Path& folder);

}  // namespace bipole::run
