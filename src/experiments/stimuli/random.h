#pragma once

#include <Random123/philox.h>

#include <cmath>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <vector>

namespace bipole {

/// Counter-based random numbers on the host: the same on every platform, and independent between streams.
class Random {
 public:
  explicit Random(std::uint32_t seed, std::uint32_t stream = 0, std::uint32_t part = 0)
      : key_{{seed, stream}}, counter_{{0, 0, part, 0}} {}

  /// In (0, 1).
  double uniform() {
    if (used_ == 4) {
      block_ = r123::Philox4x32()(counter_.incr(), key_);
      used_ = 0;
    }
    return (block_[used_++] + 0.5) / 4294967296.0;
  }
  double uniform(double low, double high) { return low + (high - low) * uniform(); }
  int below(int count) { return static_cast<int>(uniform() * count); }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }
  /// `count` different numbers below `limit`, in random order.
  std::vector<int> sample(int limit, int count) {
    std::vector<int> numbers(limit);
    std::iota(numbers.begin(), numbers.end(), 0);
    for (int i = 0; i < count; ++i) std::swap(numbers[i], numbers[i + below(limit - i)]);
    numbers.resize(count);
    return numbers;
  }

 private:
  r123::Philox4x32::key_type key_;
  r123::Philox4x32::ctr_type counter_, block_{};
  int used_ = 4;
};

}  // namespace bipole
