#include "experiments/trials/ranks.h"

#include <cstdlib>

#include "bipole/error.h"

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
  std::vector<double> all(own.size() * count_);
  const auto size = static_cast<int>(own.size());
  MPI_Allgather(own.data(), size, MPI_DOUBLE, all.data(), size, MPI_DOUBLE, MPI_COMM_WORLD);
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
