#include "language/checks.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bipole/error.h"
#include "language/limits.h"

namespace bipole {

void check_within(const std::string& what, double value, double low, double high) {
  if (!(value >= low && value <= high))
    throw InputError(fmt::format("{} must be from {} to {}, not {}", what, low, high, value));
}

void check_array(const std::string& what, const Array& array) {
  double count = 1;
  for (const int extent : array.shape) count *= std::max(extent, 0);
  if (array.shape.empty() || count == 0 || count != static_cast<double>(array.values.size()))
    throw InputError(what + " are empty, or their shape does not fit their values");
  if (!std::ranges::all_of(array.values, [](float value) { return std::isfinite(value); }))
    throw InputError(what + " hold a NaN or an infinity");
}

void check_sigma(double sigma) { check_within("sigma", sigma, 0, compiler::kLargestSigma); }

void check_kernels(const Array& kernels) {
  check_array("the kernels", kernels);
  const std::vector<int>& shape = kernels.shape;
  if (shape.size() != 3 || shape[1] % 2 == 0 || shape[2] % 2 == 0 ||
      std::max(shape[1], shape[2]) / 2 > compiler::kLargestRadius)
    throw InputError("the kernels must be K × h × w, with h and w odd and under 2048");
}

}  // namespace bipole
