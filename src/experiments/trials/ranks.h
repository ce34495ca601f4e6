#pragma once

#include <functional>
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

  /// Runs `work` on every rank, and gives each of them all that it returns, in the order of the ranks. If it
  /// fails anywhere, it fails everywhere, so that no rank is left waiting.
  std::vector<double> together(const std::function<std::vector<double>()>& work) const;
  /// The same for work that only the first rank does.
  std::vector<double> on_the_first(const std::function<std::vector<double>()>& work) const {
    return together([&] { return rank_ == 0 ? work() : std::vector<double>(); });
  }

 private:
  std::vector<double> share(const std::vector<double>& own) const;

  int rank_ = 0, count_ = 1, local_rank_ = 0;
  bool alone_;
  [[maybe_unused]] bool started_ = false;
};

}  // namespace bipole::trials
