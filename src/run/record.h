#pragma once

#include "models/simulation.h"
#include "run/run.h"
#include "run/trial_files.h"

namespace bipole::run {

/// How far a run has come.
struct Progress {
  std::int64_t frames = 0, results = 0;
  double decode = 0, model = 0, write = 0, total = 0;
  bool complete = false;
  std::string error;
  std::optional<Decision> decision;
};

/// Keeps run.json. It is on the disk from the start, and says `complete: false` until the end.
class Record {
 public:
  Record(const Request& request, Simulation& simulation, const Shape& input,
         const std::vector<std::string>& saved);
  ~Record();

  /// Returns the text that was written.
  std::string update(const Progress& progress);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace bipole::run
