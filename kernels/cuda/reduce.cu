// The only file that includes Thrust, which is slow to compile.
#include <thrust/execution_policy.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/transform_reduce.h>

#include <cmath>

#include "engine/field.h"
#include "engine/summary.h"

namespace bipole::cuda {
namespace {

struct SummarizeCell {
  Field field;
  BIPOLE_ANYWHERE Summary operator()(std::int64_t index) const {
    const std::int64_t row = index / field.width;
    const auto plane = static_cast<int>(row / field.height), y = static_cast<int>(row % field.height);
    const float value = field.row(plane / field.features, plane % field.features, y)[index % field.width];
    return {value, fabsf(value)};
  }
};

struct Combine {
  BIPOLE_ANYWHERE Summary operator()(const Summary& a, const Summary& b) const {
    return {a.sum + b.sum, fmaxf(a.largest, b.largest)};
  }
};

}  // namespace

Summary summarize(const Field& field) {
  const thrust::counting_iterator<std::int64_t> first(0);
  return thrust::transform_reduce(thrust::device, first, first + field.cells(), SummarizeCell{field},
                                  Summary{}, Combine{});
}

}  // namespace bipole::cuda
