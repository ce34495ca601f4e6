// The cuFFT calls that kernels/cuda uses, on FFTW.
#pragma once

#include <cuda_runtime.h>

// NOLINTBEGIN: the names are cuFFT's.
enum cufftResult { CUFFT_SUCCESS, CUFFT_INVALID_VALUE };
enum cufftType { CUFFT_R2C, CUFFT_C2R };
using cufftHandle = int;
using cufftComplex = float2;

cufftResult cufftCreate(cufftHandle* plan);
cufftResult cufftDestroy(cufftHandle plan);
cufftResult cufftSetAutoAllocation(cufftHandle plan, int automatic);
cufftResult cufftMakePlanMany64(cufftHandle plan, int rank, long long* size, long long* in_embed,
                                long long in_stride, long long in_distance, long long* out_embed,
                                long long out_stride, long long out_distance, cufftType type, long long batch,
                                std::size_t* work_bytes);
cufftResult cufftSetStream(cufftHandle plan, cudaStream_t stream);
cufftResult cufftSetWorkArea(cufftHandle plan, void* work);
cufftResult cufftExecR2C(cufftHandle plan, float* in, cufftComplex* out);
cufftResult cufftExecC2R(cufftHandle plan, cufftComplex* in, float* out);
// NOLINTEND
