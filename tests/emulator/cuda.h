// The part of the CUDA driver that kernels/cuda/generated uses. See cuda_runtime.h.
#pragma once

#include "cuda_runtime.h"

// NOLINTBEGIN: the names are CUDA's.
enum CUresult {
  CUDA_SUCCESS,
  CUDA_ERROR_INVALID_PTX,
  CUDA_ERROR_LAUNCH_FAILED,
  CUDA_ERROR_JIT_COMPILER_NOT_FOUND,
  CUDA_ERROR_JIT_COMPILATION_DISABLED,
};
enum CUjit_option { CU_JIT_ERROR_LOG_BUFFER, CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES };
using CUmodule = struct EmulatedModule*;
using CUfunction = struct EmulatedFunction*;

CUresult cuGetErrorName(CUresult error, const char** name);
/// It compiles only if BIPOLE_EMULATOR_PTX is set.
CUresult cuModuleLoadDataEx(CUmodule* module, const void* text, unsigned count, CUjit_option* options,
                            void** values);
CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name);
CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z,
                        unsigned block_x, unsigned block_y, unsigned block_z, unsigned shared_bytes,
                        cudaStream_t stream, void** parameters, void** extra);
// NOLINTEND
