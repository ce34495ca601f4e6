#pragma once

#include "experiments/fits/groups.h"
#include "experiments/trials/design.h"
#include "experiments/trials/sums.h"

namespace bipole::trials {

struct Finished {
  std::string json, summary;  ///< of the fits; empty on every rank but the first
};

/// Where each condition lies: on which curve, and at which level.
class Places {
 public:
  /// The level is the table's, or else a swept number. The other swept keys and the table's `by` tell the
  /// curves apart.
  explicit Places(const Design& design);

  fits::Group group(std::int64_t condition) const;
  double level(std::int64_t condition) const;
  std::string level_name() const;

 private:
  const Design& design_;
  bool is_in_table_;
  std::size_t sweep_;  // of the level; beyond the last if it is none
};

/// Writes fit.json and the plots. Trials with no choice are counted, and left out of the fits.
Finished write_curves(const Design& design, const std::vector<Sums>& sums, FitOptions options,
                      const io::Path& folder);

/// Adds a mean with its standard error.
void add_time(io::Series& series, double level, const Times& times);

}  // namespace bipole::trials
