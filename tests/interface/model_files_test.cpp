// Model files in batches, which only the library's own code can ask for, and circuits with arithmetic.
#include <gmock/gmock.h>

#include <numeric>

#include "bipole/circuit.h"
#include "models/model_file.h"
#include "models/network.h"

namespace bipole {
namespace {

constexpr const char* kEverything = R"toml(
format = 1
outputs = ["u", "peak"]
[use]
contour = { model = "contour", set = { steps = 2 } }
[axes]
k = { size = 3, period = 180 }
[kernels]
small = { radius = 1, value = "cos(x + y * k) / 9" }
large = { radius = 6, value = "sin(x * y + k) / 99" }
[time]
method = "midpoint"
[equations]
start = "u = noise()"
frame = "drive = correlate(input - previous(input), small) + mean(contour.confidence, over=confidence, over=space)"
loop = """
peak = max(u, over=space)
near = each(blur(shift(u, input, 0.5), 1), over=k)
far = resize(blur(shrink(u, 2), 3), like=u)
du/dt = (drive - u + tanh(correlate(near, large) - blur(far, 40, over=k)) / (1 + peak^2) + noise()) / 5
"""
)toml";

constexpr int kWidth = 45, kHeight = 34, kCells = kWidth * kHeight;

/// The output `u` of the trials from `first`, each of which sees its own frames.
std::vector<float> play(Backend& backend, int first, int trials) {
  const Preset preset = compiler::model_from_text("everything", kEverything)->preset("");
  Workspace workspace(backend, Workspace::Mode::kAllocate);
  const std::unique_ptr<Network> network =
      preset.wire(preset.parameters(), Shape{kWidth, kHeight, 1, trials}, workspace);
  workspace.commit();
  std::vector<float> numbers(trials), frames(trials * kCells);
  std::iota(numbers.begin(), numbers.end(), static_cast<float>(first));
  backend.upload(network->trial_numbers(), numbers.data());
  network->reset();
  for (int t = 0; t < 2; ++t) {
    for (int i = 0; i < trials * kCells; ++i)
      frames[i] = static_cast<float>((first * kCells + i + t) * 7 % 23) / 22;
    network->step(frames.data());
    network->iterate(1);
  }
  const Readable& output = network->readable("u");
  workspace.run(output.prepare);
  std::vector<float> values(output.field.cells());
  backend.download(output.field, values.data());
  return values;
}

std::vector<float> one_by_one(Backend& backend, int trials) {
  std::vector<float> all;
  for (int trial = 0; trial < trials; ++trial)
    std::ranges::copy(play(backend, trial, 1), std::back_inserter(all));
  return all;
}

TEST(ModelFile, IsBitEqualForAnyBatchAndThreads) {
  const std::vector<float> alone = one_by_one(*make_cpu_backend(1), 3);
  EXPECT_NE(alone[0], alone[3 * kCells]);
  for (const int threads : {1, 2, 5}) EXPECT_EQ(play(*make_cpu_backend(threads), 0, 3), alone) << threads;
}

TEST(ModelFile, IsBitEqualForAnyBatchOnCudaAndNearTheCpu) {
  std::unique_ptr<Backend> cuda;
  try {
    cuda = make_cuda_backend();
  } catch (const CudaUnavailable& error) {
    GTEST_SKIP() << error.what();
  }
  const std::vector<float> together = play(*cuda, 0, 2);
  EXPECT_EQ(together, one_by_one(*cuda, 2));
  EXPECT_THAT(together, testing::Pointwise(testing::FloatNear(1e-4F), play(*make_cpu_backend(1), 0, 2)));
}

TEST(Circuit, HasArithmeticAndSurvivesAFile) {
  Circuit circuit;
  const Circuit::Layer image = circuit.input(), u = circuit.state("u", image);
  circuit.set_rate(u, pow(1 + image, 2) / 4 - -u);
  const std::string path = testing::TempDir() + "circuit" + std::to_string(getpid()) + ".toml";
  circuit.save(path);
  for (const Config& config : {Config(circuit), Config(path), Config(Circuit::load(path))}) {
    Model model(config, 1, 2, {"cpu"});
    model.step(std::vector{0.0F, 1.0F});
    model.iterate(1);
    EXPECT_THAT(model.read("u").values, testing::ElementsAre(0.75F, 3.0F));
  }
  std::filesystem::remove(path);
}

}  // namespace
}  // namespace bipole
