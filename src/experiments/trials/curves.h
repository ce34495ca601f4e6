#pragma once

#include "bipole/fit.h"
#include "experiments/trials/trial_log.h"

namespace bipole::trials {

struct Finished {
  std::string json, summary;  ///< of the fits; empty on every rank but the first
};

/// Writes fit.json and the plots. The first swept number is the level, and each combination of the other keys
/// is one curve. Trials with no choice are counted, and left out of the fits.
Finished write_curves(const Design& design, const std::vector<Sums>& sums, const FitOptions& options,
                      const io::Path& folder);

}  // namespace bipole::trials
