#pragma once

#include <string>
#include <vector>

namespace bipole::trials {

/// The processes that mpirun or srun started together; a single one otherwise.
class Ranks {
 public:
  /// With `alone`, the other processes are ignored.
  explicit Ranks(bool alone);
  Ranks(const Ranks&) = delete;
  Ranks& operator=(const Ranks&) = delete;
  ~Ranks();

  int rank() const { return rank_; }
  int count() const { return count_; }
  /// Among the ranks on this machine.
  int local_rank() const { return local_rank_; }

  /// What to do if srun started several tasks that MPI does not know of; empty otherwise.
  std::string unjoined_tasks_advice() const;

  /// Every rank's values, in the order of the ranks. All must give the same number.
  std::vector<double> share(const std::vector<double>& own) const;

 private:
  int rank_ = 0, count_ = 1, local_rank_ = 0;
  bool alone_;
  [[maybe_unused]] bool started_ = false;
};

}  // namespace bipole::trials
