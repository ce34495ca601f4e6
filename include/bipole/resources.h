#pragma once

#include <cstdint>
#include <string>

namespace bipole {

/// Where the work runs.
struct Resources {
  std::string backend = "auto";  ///< auto, cpu or cuda
  int threads = 0;               ///< CPU threads; 0 takes every core
  std::uint64_t max_memory = 0;  ///< bytes; 0 leaves only the machine's own limit
  int device = -1;               ///< the GPU, from 0; -1 takes the first that can be used
};

}  // namespace bipole
