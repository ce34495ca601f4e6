#pragma once

#include <variant>
#include <vector>

#include "runtime/ops/basic.h"
#include "runtime/ops/connections.h"
#include "runtime/ops/convolution.h"
#include "runtime/ops/equations.h"
#include "runtime/ops/motion.h"
#include "runtime/ops/noise.h"
#include "runtime/ops/optical_flow.h"
#include "runtime/ops/pointwise.h"
#include "runtime/ops/trials.h"

/// Every operation. Each has a CPU kernel, a CUDA kernel and a float64 twin, or the build fails to link.
// clang-format off
#define BIPOLE_OPERATIONS(X) \
  X(Fill) X(Copy) X(MultiplyAdd) X(Divide) X(Energy) X(Watch) X(Filter) X(Resample) \
  X(Detect) X(Interleave) \
  X(PackEdges) X(Search) X(Match) X(GatedPool) X(Select) X(Warp) X(Paraboloid) X(Vertex) X(Median) \
  X(Visibility) X(FillIn) X(Predict) X(KalmanUpdate) \
  X(SlowVote) X(TakeSlower) X(ExposureChange) X(Expose) X(EdgeEnergy) X(Confidence) \
  X(Stencil) X(Transform) X(SumSpectra) X(Convolve) X(TileFilter) X(Connect) \
  X(Pointwise) X(Shift) X(Scatter) X(Overlap) X(Push) X(Recall) X(Peak) X(Record) \
  X(AddNoise) X(BarDots) X(VelocityDots) X(LayerDots) X(PopoutLines) X(BarGrid) \
  X(Tick) X(Present) X(CoherentDots) X(Decide)
// clang-format on

namespace bipole {

namespace detail {
template <class Ignored, class... Types>
using VariantOfRest = std::variant<Types...>;
}

#define BIPOLE_ALTERNATIVE(Name) , op::Name
using Operation = detail::VariantOfRest<void BIPOLE_OPERATIONS(BIPOLE_ALTERNATIVE)>;
#undef BIPOLE_ALTERNATIVE

inline const char* name_of(const Operation& operation) {
#define BIPOLE_NAME(Name) #Name,
  static constexpr const char* kNames[] = {BIPOLE_OPERATIONS(BIPOLE_NAME)};
#undef BIPOLE_NAME
  return kNames[operation.index()];
}

/// Operations that run in order. No operation lets one trial see another.
using Program = std::vector<Operation>;

inline void operator+=(Program& program, const Program& more) {
  program.insert(program.end(), more.begin(), more.end());
}

inline Program operator+(Program first, const Program& second) {
  first += second;
  return first;
}

}  // namespace bipole
