#pragma once

#include <vector>

namespace bipole::cpu {

/// The passes of a transform of one length, whose prime factors are 2, 3 and 5.
/// They follow from the length alone, so results repeat.
struct FourierPlan {
  /// Made on first use and kept for the life of the process.
  static const FourierPlan& of(int length);
  explicit FourierPlan(int length);

  struct Pass {
    int radix, span;
    std::vector<float> twiddles{};  ///< span × radix × (real, imaginary)
  };
  std::vector<Pass> passes;
  std::vector<int> place;  ///< where each input goes
};

}  // namespace bipole::cpu
