#pragma once

#include "bipole/fit.h"
#include "experiments/trials/design.h"
#include "io/files.h"

namespace bipole::trials {

/// An ensemble's folder. Trials are appended to trials.csv as they finish, and only sums stay in memory.
class Ledger {
 public:
  /// Takes up the same ensemble where it stopped. Any other results need `force`.
  Ledger(const Design& design, const std::string& backend, const io::Path& folder, bool force);
  Ledger(const Ledger&) = delete;
  Ledger& operator=(const Ledger&) = delete;
  ~Ledger();

  std::int64_t done() const { return done_; }
  void append(const std::vector<Outcome>& outcomes);
  /// Writes the fits and plots, and marks the ensemble complete. Returns the text of fit.json.
  std::string finish(const FitOptions& options, std::string& summary);

 private:
  struct Sums {
    std::int64_t correct = 0, timed = 0;
    double time = 0, squared_time = 0;
  };

  void write_record(bool complete) const;
  void refuse_if_different() const;
  void take_up();
  std::string row(const Outcome& outcome) const;
  void count(const Outcome& outcome);
  void write(const std::string& text);

  const Design& design_;
  std::string backend_;
  io::Path folder_;
  int lock_ = -1, table_ = -1;
  std::int64_t done_ = 0, bytes_ = 0;
  std::vector<Sums> sums_;
};

}  // namespace bipole::trials
