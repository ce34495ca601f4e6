// The arithmetic of kernels/cells on a GPU: a Real is one thread's float.
#pragma once

#include <cuda_runtime.h>

#include <cmath>

#include "runtime/ops/basic.h"

#define BIPOLE_LANES cuda
#define BIPOLE_CELL __device__ __forceinline__
#define BIPOLE_APART BIPOLE_CELL
#define BIPOLE_LAMBDA
#ifdef __CUDACC__
#define BIPOLE_UNROLL _Pragma("unroll")
#define BIPOLE_ROLLED _Pragma("unroll 1")
#else
#define BIPOLE_UNROLL
#define BIPOLE_ROLLED
#endif

namespace bipole::cuda {

constexpr int kLanes = 1;
constexpr int kTileVectors = 4;
/// Blocks are a warp wide, so that loads coalesce, and `kBlockRows` warps high.
constexpr int kWarp = 32;
constexpr int kBlockRows = 8;
constexpr int kBlockThreads = kWarp * kBlockRows;

extern __shared__ __align__(16) float shared_memory[];

using Real = float;
using Mask = bool;

BIPOLE_CELL int thread_x() { return static_cast<int>(threadIdx.x); }
BIPOLE_CELL int thread_y() { return static_cast<int>(threadIdx.y); }
BIPOLE_CELL int thread_number() { return thread_y() * kWarp + thread_x(); }

/// Promises an address on 16 bytes, so that four floats move in one instruction.
template <class Float>
BIPOLE_CELL Float* aligned(Float* address) {
  return static_cast<Float*>(__builtin_assume_aligned(address, 16));
}

BIPOLE_CELL bool any(Mask a) { return a; }
BIPOLE_CELL Real select(Mask m, Real yes, Real no) { return m ? yes : no; }
BIPOLE_CELL Real fma(Real a, Real b, Real c) { return a * b + c; }
BIPOLE_CELL Real min(Real a, Real b) { return fminf(a, b); }
BIPOLE_CELL Real max(Real a, Real b) { return fmaxf(a, b); }
/// As max and min, but NaN in `a` gets through, so that a divergence stays visible.
BIPOLE_CELL Real at_least(Real a, Real low) { return a < low ? low : a; }
BIPOLE_CELL Real at_most(Real a, Real high) { return a > high ? high : a; }
BIPOLE_CELL Real abs(Real a) { return fabsf(a); }
BIPOLE_CELL Real floor(Real a) { return floorf(a); }
BIPOLE_CELL Real nearest_whole(Real a) { return rintf(a); }
BIPOLE_CELL Real sqrt(Real a) { return sqrtf(a); }
BIPOLE_CELL Real bounded_exp(Real a) { return a <= -87.7F ? 0 : expf(a); }
BIPOLE_CELL Real atan(Real a) { return atanf(a); }
BIPOLE_CELL Real log(Real a) { return logf(a); }
BIPOLE_CELL Real tanh(Real a) { return tanhf(a); }
BIPOLE_CELL Real sin(Real a) { return sinf(a); }
BIPOLE_CELL Real cos(Real a) { return cosf(a); }

BIPOLE_CELL Real cos_of_turns(Real a) { return cospif(2 * a); }
BIPOLE_CELL float first_lane(Real a) { return a; }
BIPOLE_CELL float sum_lanes(Real a) { return a; }
BIPOLE_CELL Real columns_from(int x) { return static_cast<float>(x); }
BIPOLE_CELL Real load(const float* from) { return *from; }
BIPOLE_CELL void store(float* to, Real value) { *to = value; }
/// For the CPU's sake.
BIPOLE_CELL void prefetch(const float*) {}
template <int Floats>
BIPOLE_CELL void prefetch_lines(const float*) {}
BIPOLE_CELL void stream(float* to, Real value) { *to = value; }
BIPOLE_CELL void store_pairs(float* to, Real first, Real second) {
  *reinterpret_cast<float2*>(to) = float2{first, second};
}
BIPOLE_CELL void load_pairs(const float* from, Real& first, Real& second) {
  const float2 pair = *reinterpret_cast<const float2*>(from);
  first = pair.x;
  second = pair.y;
}
BIPOLE_CELL Real load_even(const float* from) { return *from; }

BIPOLE_CELL Real permute(Real value, Real) { return value; }

using Index = int;
BIPOLE_CELL Index to_index(Real whole) { return static_cast<int>(whole); }
BIPOLE_CELL Real gather(const float* from, Index index) { return from[index]; }
BIPOLE_CELL Index to_index(int whole) { return whole; }
template <int N>
BIPOLE_CELL void gather_patch(const float* from, Index first, int stride, Real (&patch)[N * N]) {
  BIPOLE_UNROLL
  for (int i = 0; i < N * N; ++i) patch[i] = from[first + i / N * stride + i % N];
}
BIPOLE_CELL Real gather(const float* from, Real index) { return from[static_cast<int>(index)]; }

}  // namespace bipole::cuda

#include "kernels/cells/common-inl.h"
