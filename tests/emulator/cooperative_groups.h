#pragma once

#include <cuda_runtime.h>

namespace cooperative_groups {

struct Grid {
  static void sync() { emulator::sync_grid(); }
};
inline Grid this_grid() { return {}; }

}  // namespace cooperative_groups
