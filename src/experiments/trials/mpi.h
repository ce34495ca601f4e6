#pragma once

#include <cstdint>
#include <vector>

#include "runtime/shared_library.h"

namespace bipole::trials {

/// The machine's own MPI, loaded at run time: Open MPI, or one with MPICH's binary interface, such as Intel's
/// and Cray's. It lives once in a process.
class Mpi {
 public:
  /// Whether mpirun or srun started this process as one of several ranks.
  static bool is_wanted();

  Mpi();
  Mpi(const Mpi&) = delete;
  Mpi& operator=(const Mpi&) = delete;
  ~Mpi();

  /// Every rank's values, in the order of the ranks.
  std::vector<double> share(const std::vector<double>& own) const;

  int rank = 0, count = 1;
  int local_rank = 0;  ///< among the ranks on this machine

 private:
  /// A pointer in Open MPI and an int in MPICH, which a call passes in the same way.
  using Handle = std::uintptr_t;
  struct Constants {
    Handle world, no_info, integer, real;
    int shared_memory;
  };
  Constants constants() const;
  void finish() const;

  template <class... Arguments>
  void call(const char* name, Arguments... arguments) const {
    library_.function<int(Arguments...)>(name)(arguments...);
  }

  SharedLibrary library_;
  Constants constants_;
};

}  // namespace bipole::trials
