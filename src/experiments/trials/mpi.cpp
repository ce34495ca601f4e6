#include "experiments/trials/mpi.h"

#include <cstdlib>
#include <numeric>

#include "bipole/error.h"

namespace bipole::trials {
namespace {

bool is_set(const char* variable) { return std::getenv(variable) != nullptr; }

/// As the launcher tells it; 0 if it does not. Slurm's count holds only if srun is the launcher.
int tasks_started() {
  const char* count = std::getenv("OMPI_COMM_WORLD_SIZE");
  if (count == nullptr) count = std::getenv("PMI_SIZE");
  if (count == nullptr && is_set("PMIX_RANK")) count = std::getenv("SLURM_STEP_NUM_TASKS");
  return count == nullptr ? 0 : std::atoi(count);
}

/// The one that belongs to the launcher. srun with PMIx serves either.
SharedLibrary load_mpi() {
  if (BIPOLE_MPI == 0)
    throw InputError("this build has no MPI; build with BIPOLE_MPI on, or run without mpirun");
  std::vector<std::string> names;
  if (is_set("OMPI_COMM_WORLD_SIZE") || is_set("PMIX_RANK")) names = {"libmpi.so.40"};
  if (!is_set("OMPI_COMM_WORLD_SIZE"))
    names.insert(names.end(), {"libmpi.so.12", "libmpich.so.12", "libmpi_cray.so.12"});
  if (is_set("PMI_RANK")) names.emplace_back("libmpi.so.40");
  // MPI's own plug-ins look its symbols up.
  if (const auto library = SharedLibrary::load(names, RTLD_GLOBAL)) return *library;
  throw InputError("started under MPI, but " + names.front() +
                   " cannot be loaded; load your cluster's MPI module, or add its folder to LD_LIBRARY_PATH");
}

}  // namespace

bool Mpi::is_wanted() {
  // A task can join MPI only once, so a single one leaves that to whatever else its script runs.
  return tasks_started() != 1 &&
         (is_set("OMPI_COMM_WORLD_SIZE") || is_set("PMIX_RANK") || is_set("PMI_RANK") || is_set("PMI_PORT"));
}

Mpi::Constants Mpi::constants() const {
  const auto object = [&](const char* name) { return reinterpret_cast<Handle>(library_.address_of(name)); };
  if (object("ompi_mpi_comm_world") == 0)
    return {.world = 0x44000000,
            .no_info = 0x1c000000,
            .integer = 0x4c000405,
            .real = 0x4c00080b,
            .shared_memory = 1};
  return {.world = object("ompi_mpi_comm_world"),
          .no_info = object("ompi_mpi_info_null"),
          .integer = object("ompi_mpi_int"),
          .real = object("ompi_mpi_double"),
          .shared_memory = 0};
}

Mpi::Mpi() : library_(load_mpi()), constants_(constants()) {
  constexpr int kOnlyThisThreadCalls = 1;
  int provided = 0;
  call<int*, char***>("MPI_Init_thread", nullptr, nullptr, kOnlyThisThreadCalls, &provided);
  call("MPI_Comm_rank", constants_.world, &rank);
  call("MPI_Comm_size", constants_.world, &count);
  // Another MPI's library makes each process a world of its own, and each would run every trial.
  if (count == 1 && tasks_started() > 1) {
    finish();
    throw InputError(
        "the MPI library that was found does not belong to this launcher; load the launcher's "
        "MPI module, or add its library's folder to LD_LIBRARY_PATH");
  }
  Handle machine = 0;
  call("MPI_Comm_split_type", constants_.world, constants_.shared_memory, rank, constants_.no_info, &machine);
  call("MPI_Comm_rank", machine, &local_rank);
  call("MPI_Comm_free", &machine);
}

Mpi::~Mpi() { finish(); }

void Mpi::finish() const { reinterpret_cast<int (*)()>(library_.address_of("MPI_Finalize"))(); }

std::vector<double> Mpi::share(const std::vector<double>& own) const {
  const auto size = static_cast<int>(own.size());
  std::vector<int> sizes(count), starts(count);
  call("MPI_Allgather", &size, 1, constants_.integer, sizes.data(), 1, constants_.integer, constants_.world);
  std::exclusive_scan(sizes.begin(), sizes.end(), starts.begin(), 0);
  std::vector<double> all(starts.back() + sizes.back());
  call("MPI_Allgatherv", own.data(), size, constants_.real, all.data(), sizes.data(), starts.data(),
       constants_.real, constants_.world);
  return all;
}

}  // namespace bipole::trials
