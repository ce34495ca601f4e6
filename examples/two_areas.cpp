// A model of your own: V1 finds oriented lines, V2 groups them with bipoles, and its feedback lifts a faint
// stretch of a contour. Usage: two_areas [auto|cpu|cuda]
#include <bipole/circuit.h>
#include <bipole/model.h>

#include <cmath>
#include <iostream>
#include <numbers>

int main(int argc, char** argv) {
  constexpr int kOrientations = 4, kReach = 4, kSide = 2 * kReach + 1, kSize = 64;
  bipole::Array kernels({kOrientations, kSide, kSide});
  float* weight = kernels.values.data();
  for (int k = 0; k < kOrientations; ++k) {
    const double angle = k * std::numbers::pi / kOrientations;
    for (int y = -kReach; y <= kReach; ++y) {
      for (int x = -kReach; x <= kReach; ++x) {
        const double across = x * std::sin(angle) + y * std::cos(angle);
        *weight++ = static_cast<float>(0.1 * std::exp(-(x * x + y * y) / 8.0) * std::cos(1.5 * across));
      }
    }
  }

  bipole::Circuit circuit;
  const auto v1 = circuit.area("v1", circuit.correlate(circuit.input(), kernels), "v2");
  circuit.area("v2", circuit.bipole(circuit.subsample(v1, 2), 4, 0.7, 5));
  circuit.parameters().set("v1.gain", 50.0);

  // A horizontal line whose middle is faint.
  bipole::Array image({kSize, kSize});
  const int middle = kSize / 2 * kSize + kSize / 2;
  for (int x = -24; x <= 24; ++x) image.values[middle + x] = std::abs(x) <= 6 ? 0.1F : 1.0F;

  bipole::Model model(circuit, kSize, kSize, {.backend = argc > 1 ? argv[1] : "auto"});
  model.step(image.values);
  model.iterate(5);
  std::cout << "V1 on the faint stretch, with feedback: " << model.read("v1").values[middle] << '\n';
  model.set("link.v2_to_v1", 0.0);
  model.iterate(1);
  std::cout << "with the link cut: " << model.read("v1").values[middle] << '\n';
}
