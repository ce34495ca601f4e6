#include "experiments/papers/contour/perceptron.h"

#include <algorithm>

namespace bipole::papers::contour {

double perceptron_error(const std::vector<std::vector<float>>& inputs, int count, int tested,
                        Random& random) {
  constexpr int kRuns = 5, kEpochs = 20;
  constexpr float kRate = 0.01F;
  // With each sample multiplied by its label, a correct answer is a positive product.
  std::vector<std::vector<float>> samples(count);
  for (const std::vector<float>& input : inputs) {
    const std::size_t length = input.size() / count;
    for (std::size_t i = 0; i < input.size(); ++i)
      samples[i / length].push_back(input[i] * (i / length % 2 == 0 ? 1.0F : -1.0F));
  }
  for (int i = 0; i < count; ++i) samples[i].push_back(i % 2 == 0 ? 1 : -1);
  const auto wrong = [](const std::vector<float>& sample, const std::vector<float>& weights) {
    return std::transform_reduce(sample.begin(), sample.end(), weights.begin(), 0.0F) <= 0;
  };

  double errors = 0;
  for (int run = 0; run < kRuns; ++run) {
    std::vector<float> weights(samples[0].size());
    for (float& weight : weights) weight = static_cast<float>(0.01 * random.normal());
    for (int epoch = 0; epoch < kEpochs; ++epoch) {
      for (const int i : random.sample(count - tested, count - tested)) {
        if (wrong(samples[tested + i], weights))
          std::ranges::transform(weights, samples[tested + i], weights.begin(),
                                 [](float w, float x) { return w + kRate * x; });
      }
    }
    for (int i = 0; i < tested; ++i) errors += wrong(samples[i], weights) ? 1 : 0;
  }
  return errors / (kRuns * tested);
}

}  // namespace bipole::papers::contour
