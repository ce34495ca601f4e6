#include "experiments/trials/ranks.h"

#include <algorithm>
#include <cstdlib>

#include "bipole/error.h"
#include "experiments/trials/experiment.h"

#ifdef BIPOLE_MPI
#include <mpi.h>
#endif

namespace bipole::trials {
namespace {

bool launched_together() {
  return std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr || std::getenv("PMIX_RANK") != nullptr ||
         std::getenv("PMI_RANK") != nullptr;
}

}  // namespace

std::string Ranks::unjoined_tasks_advice() const {
  const char* tasks = std::getenv("SLURM_STEP_NUM_TASKS");
  const bool under_mpirun = std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr;
  if (alone_ || under_mpirun || count_ > 1 || tasks == nullptr || std::atoi(tasks) < 2) return "";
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

#ifdef BIPOLE_MPI
Ranks::Ranks(bool alone) : alone_(alone), started_(!alone && launched_together()) {
  if (!started_) return;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &count_);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &machine);
  MPI_Comm_rank(machine, &local_rank_);
  MPI_Comm_free(&machine);
}

Ranks::~Ranks() {
  if (started_) MPI_Finalize();
}

std::vector<double> Ranks::share(const std::vector<double>& own) const {
  if (!started_) return own;
  const auto size = static_cast<int>(own.size());
  std::vector<int> sizes(count_), starts(count_);
  MPI_Allgather(&size, 1, MPI_INT, sizes.data(), 1, MPI_INT, MPI_COMM_WORLD);
  std::exclusive_scan(sizes.begin(), sizes.end(), starts.begin(), 0);
  std::vector<double> all(starts.back() + sizes.back());
  MPI_Allgatherv(own.data(), size, MPI_DOUBLE, all.data(), sizes.data(), starts.data(), MPI_DOUBLE,
                 MPI_COMM_WORLD);
  return all;
}
#else
Ranks::Ranks(bool alone) : alone_(alone) {
  if (!alone && launched_together())
    throw InputError("this build has no MPI; install libopenmpi-dev and build again, or run without mpirun");
}
Ranks::~Ranks() = default;
std::vector<double> Ranks::share(const std::vector<double>& own) const { return own; }
#endif

}  // namespace bipole::trials
