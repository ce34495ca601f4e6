#pragma once

#include <vector>

#include "experiments/stimuli/random.h"

namespace bipole::stimuli {

/// A periodic texture of mean 0 and standard deviation 1 that can be sampled anywhere.
class NoiseTexture {
 public:
  /// White noise blurred by a Gaussian of `sigma` texels.
  NoiseTexture(int size, double sigma, Random& random);
  /// Catmull-Rom interpolation.
  double operator()(double x, double y) const;

 private:
  int size_;
  std::vector<double> texels_;
};

}  // namespace bipole::stimuli
