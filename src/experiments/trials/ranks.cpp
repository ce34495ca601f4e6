#include "experiments/trials/ranks.h"

#include <algorithm>
#include <cstdlib>

#include "bipole/error.h"
#include "experiments/trials/outcome.h"
#include "runtime/checksum.h"

namespace bipole::trials {

Ranks::Ranks(bool alone) : alone_(alone) {
  if (!alone && Mpi::is_wanted()) mpi_.emplace();
}

std::string Ranks::unjoined_tasks_advice() const {
  const char* tasks = std::getenv("SLURM_STEP_NUM_TASKS");
  const bool under_mpirun = std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr;
  if (alone_ || under_mpirun || count() > 1 || tasks == nullptr || std::atoi(tasks) < 2) return "";
  return std::string("srun started ") + tasks +
         " tasks without MPI, so each runs alone; to share one ensemble, use srun --mpi=pmix, or mpirun";
}

std::vector<double> Ranks::together(const std::function<std::vector<double>()>& work) const {
  enum Status { kDone, kDiverged, kFailed, kBadInput, kInterrupted };
  std::vector<double> own;
  std::exception_ptr failure;
  Status status = kDone;
  try {
    own = work();
  } catch (const std::exception& error) {
    failure = std::current_exception();
    status = kFailed;
    if (dynamic_cast<const Diverged*>(&error) != nullptr) status = kDiverged;
    if (dynamic_cast<const InputError*>(&error) != nullptr) status = kBadInput;
    if (dynamic_cast<const Interrupted*>(&error) != nullptr) status = kInterrupted;
  }
  const auto worst = static_cast<int>(std::ranges::max(share({static_cast<double>(status)})));
  if (worst == kDone) return share(own);
  if (worst == status) std::rethrow_exception(failure);
  if (worst == kDiverged) throw Diverged("the model diverged on another rank");
  if (worst == kBadInput) throw InputError("another rank refused the run");
  if (worst == kInterrupted) throw Interrupted("another rank was interrupted");
  throw std::runtime_error("another rank failed");
}

std::string Ranks::share_text(const std::string& own) const {
  const std::vector<double> all = share({own.begin(), own.end()});
  return {all.begin(), all.end()};
}

void Ranks::require_same(const std::string& command) const {
  const std::string own = checksum_of(command), all = share_text(own);
  for (std::size_t at = 0; at < all.size(); at += own.size()) {
    if (all.compare(at, own.size(), own) == 0) continue;
    throw InputError(
        "the tasks that MPI has joined differ in their arguments or files, so they cannot share one run; "
        "with `alone` each runs by itself");
  }
}

}  // namespace bipole::trials
