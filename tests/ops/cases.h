// One table of cases holds every back end to the twins.
#pragma once

#include <functional>
#include <random>
#include <string>

#include "runtime/workspace.h"

namespace bipole::test {

/// Makes a case's fields. Every field is compared afterwards, so an input that is overwritten shows too.
class Bench {
 public:
  explicit Bench(Backend& backend) : workspace(backend, Workspace::Mode::kAllocate) {}

  /// Uniform noise.
  Field field(const Shape& shape, float low = 0, float high = 1) {
    return fields.emplace_back(workspace.constant(shape, [&](int, std::span<float> values) {
      for (float& value : values) value = uniform(low, high);
    }));
  }
  const float* table(int count, float low = 0, float high = 1) {
    std::vector<float> values(count);
    for (float& value : values) value = uniform(low, high);
    return workspace.table(values);
  }
  /// Each trial has its own.
  Coefficient coefficient(const Shape& shape, float low, float high) {
    Coefficient made;
    made.of_trials = table(shape.trials, low, high);
    return made;
  }
  /// Lopsided, so that a mirrored kernel fails.
  design::Kernel kernel(int radius) {
    design::Kernel weights(2 * radius + 1);
    for (double& weight : weights) weight = uniform(0, 2) / static_cast<double>(weights.size());
    return weights;
  }
  Taps taps(int radius) { return workspace.taps(kernel(radius)); }
  design::Kernel even_kernel(int radius) {
    design::Kernel weights = kernel(radius);
    std::reverse_copy(weights.begin(), weights.begin() + radius, weights.end() - radius);
    return weights;
  }
  Taps even_taps(int radius) { return workspace.taps(even_kernel(radius)); }
  /// For trials numbered 7, 8, 9 ..
  op::NoiseSource noise(const Shape& shape) {
    const auto count = [](int, std::span<float> numbers) { std::iota(numbers.begin(), numbers.end(), 7.0F); };
    return {fields.emplace_back(workspace.constant({1, 1, 1, shape.trials}, count)), 5, op::Stream::kStimulus,
            3};
  }
  float uniform(float low, float high) { return std::uniform_real_distribution(low, high)(random_); }

  Workspace workspace;
  std::vector<Field> fields;

 private:
  std::mt19937 random_{1};
};

struct Case {
  std::string name;
  std::function<Program(Bench&)> build;
  /// Of the largest error in a field, relative to the field's largest value.
  double tolerance = 2e-5;
};
using Cases = std::vector<Case>;

/// Odd sizes, one pixel, single rows and columns, and more than one tile of every kernel.
inline const std::vector<Shape> kShapes{{1, 1}, {2, 3, 1, 2}, {17, 9, 1, 3}, {1, 37}, {131, 1}, {67, 35}};

/// Adds `build` at each of `shapes`.
inline void add(Cases& cases, const std::string& name, const std::function<Program(Bench&, Shape)>& build,
                const std::vector<Shape>& shapes = kShapes, double tolerance = Case().tolerance) {
  for (const Shape& s : shapes) {
    const std::string size = std::to_string(s.width) + "x" + std::to_string(s.height) + "x" +
                             std::to_string(s.features * s.trials);
    cases.push_back({name + "_" + size, [=](Bench& bench) { return build(bench, s); }, tolerance});
  }
}

/// Detectors of 2 · `radius` + 1 velocities on each axis. Their `out` has no memory.
op::Detect detectors(Bench& b, Shape s, int radius, int channels, int blur);

void add_basic_cases(Cases& cases);
void add_equation_cases(Cases& cases);
void add_pointwise_cases(Cases& cases);
void add_motion_cases(Cases& cases);
void add_form_cases(Cases& cases);
void add_stimulus_cases(Cases& cases);
void add_trial_cases(Cases& cases);
void add_optical_flow_cases(Cases& cases);

}  // namespace bipole::test
