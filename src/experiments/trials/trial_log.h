#pragma once

#include "experiments/trials/design.h"
#include "io/files.h"

namespace bipole::trials {

/// What the trials of one condition add up to.
struct Sums {
  std::int64_t correct = 0, undecided = 0, timed = 0;
  double time = 0, squared_time = 0;
};

/// An ensemble's trials.csv. Trials are appended as they finish, and only sums stay in memory.
class TrialLog {
 public:
  /// Takes up the rows that are there.
  TrialLog(const Design& design, io::Path path);
  TrialLog(const TrialLog&) = delete;
  TrialLog& operator=(const TrialLog&) = delete;
  ~TrialLog();

  std::int64_t done() const { return done_; }
  const std::vector<Sums>& sums() const { return sums_; }
  void append(const std::vector<Outcome>& outcomes);

 private:
  std::string row(const Outcome& outcome) const;
  void count(const Outcome& outcome);
  void write(const std::string& text);

  const Design& design_;
  io::Path path_;
  int table_ = -1;
  std::int64_t done_ = 0;
  std::vector<Sums> sums_;
};

}  // namespace bipole::trials
