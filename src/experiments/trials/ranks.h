#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "experiments/trials/mpi.h"

namespace bipole::trials {

/// The processes that mpirun or srun started together; a single one otherwise.
class Ranks {
 public:
  /// With `alone`, the other processes are ignored.
  explicit Ranks(bool alone);

  int rank() const { return mpi_ ? mpi_->rank : 0; }
  int count() const { return mpi_ ? mpi_->count : 1; }
  /// Among the ranks on this machine.
  int local_rank() const { return mpi_ ? mpi_->local_rank : 0; }

  /// What to do if srun started several tasks that MPI does not know of; empty otherwise.
  std::string unjoined_tasks_advice() const;

  /// Runs `work` on every rank, and gives each of them all that it returns, in the order of the ranks. If it
  /// fails anywhere, it fails everywhere, so that no rank is left waiting.
  std::vector<double> together(const std::function<std::vector<double>()>& work) const;
  /// The same for work that only the first rank does.
  std::vector<double> on_the_first(const std::function<std::vector<double>()>& work) const {
    return together([&] { return rank() == 0 ? work() : std::vector<double>(); });
  }
  /// Every rank's text, one after another.
  std::string share_text(const std::string& own) const;
  /// Throws InputError on every rank unless they all give the same description of their command.
  void require_same(const std::string& command) const;

 private:
  std::vector<double> share(const std::vector<double>& own) const { return mpi_ ? mpi_->share(own) : own; }

  bool alone_;
  std::optional<Mpi> mpi_;
};

}  // namespace bipole::trials
