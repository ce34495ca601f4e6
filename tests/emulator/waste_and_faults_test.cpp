// Ensembles must not waste a GPU, and a GPU that lacks something must still give right results.
#include <gmock/gmock.h>

#include <numeric>

#include "bipole/error.h"
#include "bipole/model.h"
#include "experiments/trials/runner.h"
#include "kernels/cuda/runtime.h"

namespace bipole::cuda {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

class Gpu : public testing::Test {
 protected:
  ~Gpu() override {
    for (const char* variable : variables_) unsetenv(variable);
    emulator::dry_run() = nullptr;
    on_unused_gpu = nullptr;
  }
  void set(const char* variable, const char* value) { setenv(variables_.emplace_back(variable), value, 1); }

  static std::vector<float> motion() {
    Model model(Config("motion", "paper"), 8, 8, {.backend = "cuda"});
    std::vector<float> frame(64);
    emulator::counts() = {};
    for (int t = 0; t < 3; ++t) {
      for (int i = 0; i < 64; ++i) frame[i] = static_cast<float>((i + t) * 7 % 11) / 11;
      model.step(frame);
    }
    return model.read("mt").values;
  }

 private:
  std::vector<const char*> variables_;
};

TEST_F(Gpu, LaunchesCallsAndCopiesDoNotGrowWithTheBatchInAnyExperiment) {
  set("BIPOLE_EMULATOR_ONLY_COUNTS", "1");
  const std::unique_ptr<Backend> cuda = make_cuda_backend();
  int transforms = 0;
  for (const auto& [name, question] : trials::summaries()) {
    const trials::ExperimentKind kind = trials::load_kind({.name = name});
    for (const std::string& preset : kind.presets) {
      const bool reads_cells_of_mt = name == "dots" || name == "layers";
      if (reads_cells_of_mt && preset != "paper") continue;
      std::vector<std::array<int, 3>> calls;
      for (const int size : {2, 5}) {
        trials::Batch batch(kind, kind.parameters(preset), {.preset = preset, .batch = size}, *cuda);
        emulator::counts() = {};
        batch.run(0);
        calls.push_back(
            {emulator::counts().kernels, emulator::counts().transforms, emulator::counts().copies});
      }
      EXPECT_EQ(calls[0], calls[1]) << name << " " << preset;
      EXPECT_GT(calls[0][0], 0);
      transforms += calls[0][1];
    }
  }
  EXPECT_GT(transforms, 0);
}

TEST_F(Gpu, AStopIsHeardWithinABatchAndLeavesNoWorkQueued) {
  set("BIPOLE_EMULATOR_ONLY_COUNTS", "1");
  const std::unique_ptr<Backend> cuda = make_cuda_backend();
  const trials::ExperimentKind kind = trials::load_kind({.name = "figure-ground"});
  trials::Batch batch(kind, kind.parameters("fast"), {.preset = "fast", .batch = 2}, *cuda);
  emulator::counts() = {};
  batch.run(0);
  const int whole = emulator::counts().kernels;
  batch.interrupt_if([] { return true; });
  emulator::counts() = {};
  EXPECT_THROW(batch.run(0), Interrupted);
  cuda->wait();
  EXPECT_LT(emulator::counts().kernels, whole / 10);
}

TEST_F(Gpu, GraphsCanBeSwitchedOff) {
  const std::vector<float> usual = motion();
  EXPECT_GT(emulator::counts().graph_launches, 0);
  set("BIPOLE_CUDA_GRAPHS", "0");
  EXPECT_EQ(motion(), usual);
  EXPECT_EQ(emulator::counts().graph_launches, 0);
  set("BIPOLE_CUDA_GRAPHS", "off");
  EXPECT_THAT(motion, ThrowsMessage<InputError>(HasSubstr("BIPOLE_CUDA_GRAPHS must be")));
}

TEST_F(Gpu, ACaptureThatAnotherThreadSpoilsIsTriedAgainOrDoneWithout) {
  const std::vector<float> usual = motion();
  const int graphs = emulator::counts().graph_launches;
  set("BIPOLE_EMULATOR_FAULT", "spoils-some-captures");
  EXPECT_EQ(motion(), usual);
  EXPECT_EQ(emulator::counts().graph_launches, graphs);
  set("BIPOLE_EMULATOR_FAULT", "spoils-captures");
  EXPECT_EQ(motion(), usual);
  EXPECT_EQ(emulator::counts().graph_launches, 0);
}

TEST_F(Gpu, OrdinaryMemoryServesWhereNoneCanBePinned) {
  const std::vector<float> usual = motion();
  set("BIPOLE_EMULATOR_FAULT", "no-pinning");
  EXPECT_EQ(motion(), usual);
}

TEST_F(Gpu, OnlyAModelWithAnFftNeedsCufft) {
  set("BIPOLE_EMULATOR_FAULT", "no-cufft");
  static std::string told;
  on_unused_gpu = [](const std::string& cause) { told = cause; };
  EXPECT_EQ(Model(Config("motion", "video"), 64, 64, {}).backend(), "cuda");
  EXPECT_EQ(told, "");
  EXPECT_EQ(Model(Config("texture", "paper"), 64, 64, {}).backend(), "cpu");
  EXPECT_THAT(told, HasSubstr("cuFFT"));
  EXPECT_THAT([] { Model(Config("texture", "paper"), 64, 64, {.backend = "cuda"}); },
              ThrowsMessage<std::runtime_error>(HasSubstr("cuFFT")));
}

/// Each whole number at its largest, and those of the velocities together.
TEST_F(Gpu, NoAllowedParameterPassesTheLimitOfSharedMemory) {
  const std::unique_ptr<Backend> cuda = make_cuda_backend();
  int planned = 0;
  const auto plan = [&](const Config& config) {
    const auto kind = kind_of(config);
    Workspace workspace(*cuda, Workspace::Mode::kPlan);
    try {
      const auto network =
          kind->preset(config.preset).wire(config.parameters, Shape{64, 64, kind->colour ? 3 : 1}, workspace);
      workspace.commit();
      ++planned;
    } catch (const InputError&) {
      return;  // not allowed beside the other values
    }
  };
  for (const auto& [model, preset] : {std::pair("transparency", "paper"),
                                      {"transparency", "video"},
                                      {"motion", "paper"},
                                      {"motion", "video"}}) {
    const Config usual(model, preset);
    for (const Parameters::Entry& entry : usual.parameters.entries()) {
      if (!std::holds_alternative<int>(entry.value) || entry.high > 1000) continue;
      Config config = usual;
      config.parameters = with(usual.parameters, {{entry.key, static_cast<int>(entry.high)}});
      EXPECT_NO_THROW(plan(config)) << model << " " << entry.key;
    }
  }
  Config largest("transparency", "paper");
  largest.parameters = with(largest.parameters, {{"speeds", 16}, {"directions", 64}});
  const int before = planned;
  plan(largest);
  EXPECT_EQ(planned, before + 1);
  EXPECT_GT(before, 8);
}

}  // namespace
}  // namespace bipole::cuda
