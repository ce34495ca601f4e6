#pragma once

#include "experiments/trials/design.h"

namespace bipole::trials {

/// The lines of trials.csv and traces.csv, each with its end.
class TrialRows {
 public:
  explicit TrialRows(const Design& design) : design_(design) {}

  std::string header() const;
  std::string row(std::int64_t trial, const Outcome& outcome) const;
  /// Whatever the line holds, `row` can take the result; only a line of ours comes back the same.
  Outcome outcome_in(const std::string& line) const;

  std::string trace_header() const;
  std::string trace_rows(std::int64_t trial, const Outcome& outcome) const;

 private:
  std::string evidence_header() const;
  std::string name_of(int answer) const;

  const Design& design_;
};

/// Our own cells come last in a line, and hold no comma.
std::string take_last_cell(std::string_view& line);

}  // namespace bipole::trials
