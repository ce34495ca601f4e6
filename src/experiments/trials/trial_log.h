#pragma once

#include "experiments/trials/sums.h"
#include "experiments/trials/trial_rows.h"
#include "io/records/journal.h"
#include "runtime/stopwatch.h"

namespace bipole::trials {

/// An ensemble's trials.csv, and perhaps its traces.csv. Trials are appended as they finish, and only each
/// condition's sums stay in memory.
class TrialLog {
 public:
  /// Takes up the rows that are there.
  TrialLog(const Design& design, const io::Path& folder, bool with_traces);

  std::int64_t done() const { return done_; }
  const std::vector<Sums>& sums() const { return sums_; }
  void append(const std::vector<Outcome>& outcomes);
  void close();

 private:
  void count(const Outcome& outcome);

  const Design& design_;
  TrialRows rows_;
  std::int64_t done_ = 0;
  std::vector<Sums> sums_;
  std::unique_ptr<io::Journal> trials_, traces_;
  Stopwatch since_sync_;
};

}  // namespace bipole::trials
