#pragma once

#include <vector>

#include "experiments/stimuli/random.h"

namespace bipole::papers::contour {

/// The mean test error of five plain perceptrons after 20 epochs. Each of `inputs` holds `count` samples,
/// which are joined; even samples are one class and odd ones the other, and the first `tested` are kept for
/// the test.
double perceptron_error(const std::vector<std::vector<float>>& inputs, int count, int tested, Random& random);

}  // namespace bipole::papers::contour
