#pragma once

#include "experiments/trials/curves.h"
#include "experiments/trials/runner.h"

namespace bipole::trials {

struct Request {
  io::Path folder;
  Resources resources;
  int batch = 0;  ///< 0 lets the memory decide
  FitOptions fit{};
  bool force = false;
  bool saves_traces = false;
  bool alone = false;              ///< even under mpirun
  std::vector<io::Path> inputs{};  ///< files that must not be overwritten
};

/// Runs what is left of an ensemble, shared among the ranks of mpirun if there are any.
Finished run_ensemble(const Design& asked, const Request& request, const Listener& listener);

/// Gives `work` the ranks, and adds advice to the error if tasks that MPI does not know of share the folder.
Finished with_ranks(const Request& request, const Listener& listener,
                    const std::function<Finished(const Ranks&)>& work);

}  // namespace bipole::trials
