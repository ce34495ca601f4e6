// Stands in for the driver's library at link time, so that bipole starts without it.

#include <cstdint>
#include <cstdlib>

// The program's other users of the driver must not find these.
#pragma GCC visibility push(hidden)
#include <cuda.h>
#pragma GCC visibility pop

#include "runtime/shared_library.h"

namespace bipole::cuda {
namespace {

/// The CUDA runtime has loaded it by now.
const SharedLibrary& driver() {
  static const SharedLibrary library = SharedLibrary::load({"libcuda.so.1"}, RTLD_LOCAL).value();
  return library;
}

}  // namespace
}  // namespace bipole::cuda

#define BIPOLE_FORWARD(name, ...)                                                   \
  static auto* const real = bipole::cuda::driver().function<decltype(name)>(#name); \
  return real(__VA_ARGS__)

// NOLINTBEGIN(readability-identifier-naming): the names are CUDA's.
CUresult cuGetErrorName(CUresult error, const char** name) { BIPOLE_FORWARD(cuGetErrorName, error, name); }
CUresult cuModuleLoadDataEx(CUmodule* module, const void* text, unsigned count, CUjit_option* options,
                            void** values) {
  BIPOLE_FORWARD(cuModuleLoadDataEx, module, text, count, options, values);
}
CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  BIPOLE_FORWARD(cuModuleGetFunction, function, module, name);
}
CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z,
                        unsigned block_x, unsigned block_y, unsigned block_z, unsigned shared_bytes,
                        CUstream stream, void** parameters, void** extra) {
  BIPOLE_FORWARD(cuLaunchKernel, function, grid_x, grid_y, grid_z, block_x, block_y, block_z, shared_bytes,
                 stream, parameters, extra);
}
// NOLINTEND(readability-identifier-naming)
