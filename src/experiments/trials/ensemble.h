#pragma once

#include "bipole/fit.h"
#include "engine/listener.h"
#include "experiments/trials/curves.h"
#include "io/files.h"

namespace bipole::trials {

/// One condition, wired for batches of one size.
class Batch {
 public:
  Batch(const Kind& kind, const Parameters& parameters, int size, Backend& backend);
  std::vector<Outcome> run(std::int64_t first_trial) { return experiment_->run(first_trial); }

  std::size_t bytes() const { return workspace_.bytes(); }

 private:
  Workspace workspace_;
  std::unique_ptr<Experiment> experiment_;
};

struct Request {
  io::Path folder;
  Resources resources;
  int batch = 0;  ///< 0 lets the memory decide
  FitOptions fit{};
  bool force = false;
  bool alone = false;              ///< even under mpirun
  std::vector<io::Path> inputs{};  ///< files that must not be overwritten
};

/// Runs what is left of an ensemble, shared among the ranks of mpirun if there are any.
Finished run_ensemble(const Design& asked, const Request& request, const Listener& listener);

}  // namespace bipole::trials
