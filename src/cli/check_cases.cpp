#include "cli/check_cases.h"

#include <fmt/core.h>

#include <algorithm>

#include "experiments/stimuli/stimulus.h"
#include "experiments/trials/runner.h"
#include "models/simulation.h"
#include "runtime/stopwatch.h"

namespace bipole::cli {
namespace {

constexpr int kFrames = 3;
using Frames = std::shared_ptr<const std::vector<Array>>;

/// A batch's later trials start later in the scene.
Frames scene_of(const Shape& size) {
  const int count = kFrames + size.trials - 1;
  const stimuli::Stimulus scene =
      stimuli::make("scene", {{"width", size.width}, {"height", size.height}, {"frames", count}});
  std::vector<Array> frames(count);
  for (int t = 0; t < count; ++t) frames[t] = scene.frame(t);
  return std::make_shared<const std::vector<Array>>(std::move(frames));
}

Config config_of(const std::string& model, const std::string& preset, int side) {
  Config config(model, preset);
  if (!kind_of(config)->has_time_limit) return config;
  config.parameters = with(config.parameters,
                           {{"size", side}, {"length", side / 2.0}, {"radius", side / 10.0}, {"steps", 120}});
  return config;
}

CheckCase model_case(const std::string& model, const std::string& preset, const std::string& output,
                     const Frames& frames) {
  const Shape size{frames->front().shape[1], frames->front().shape[0], 1,
                   static_cast<int>(frames->size()) - kFrames + 1};
  const auto run = [=](const Resources& resources) {
    Simulation simulation(config_of(model, preset, size.width), size, make_backend(resources));
    const Stopwatch watch;
    for (int t = 0; t < kFrames; ++t) {
      std::vector<float> planes;
      for (int plane = 0; plane < simulation.input().planes(); ++plane) {
        const std::vector<float>& grey = (*frames)[t + plane / simulation.input().features].values;
        planes.insert(planes.end(), grey.begin(), grey.end());
      }
      simulation.step(planes);
    }
    simulation.iterate(1);
    Array result;
    simulation.read(output, result);
    return CheckCase::Result{.values = std::move(result.values), .seconds = watch.seconds()};
  };
  const std::string batch = size.trials > 1 ? fmt::format(", {} trials", size.trials) : "";
  return {.model = model,
          .preset = preset,
          .input = fmt::format("{}x{}{}", size.width, size.height, batch),
          .run = run,
          .has_ties = output == "flow"};
}

/// From the stimulus, which the back end draws, to the evidence at every frame.
CheckCase dots_case(int count, int frames) {
  const auto run = [=](const Resources& resources) {
    const trials::ExperimentKind kind = trials::load_kind({.name = "dots"});
    const std::unique_ptr<Backend> backend = make_backend(resources);
    trials::Batch batch(kind, with(kind.parameters("paper"), {{"frames", frames}, {"coherence", 0.5}}),
                        {.preset = "paper", .batch = count, .trace = trials::Trace::kForAnyObserver},
                        *backend);
    const Stopwatch watch;
    CheckCase::Result result;
    for (const trials::Outcome& outcome : batch.run(0))
      result.values.insert(result.values.end(), outcome.trace.begin(), outcome.trace.end());
    result.seconds = watch.seconds();
    return result;
  };
  return {.model = "motion", .preset = "paper", .input = fmt::format("dots, {} trials", count), .run = run};
}

}  // namespace

std::vector<CheckCase> check_cases(int side) {
  constexpr int kUsualSide = 256, kSideFor4K = 512, kBatch = 3;
  const int capped = std::min(side, kSideFor4K);
  const Frames small = scene_of({side, side}), batch = scene_of({side, side, 1, kBatch});
  const Frames large = scene_of({1920 * capped / kUsualSide, 1080 * capped / kUsualSide});
  return {model_case("motion", "video", "flow", small),
          model_case("motion", "paper", "mt", small),
          model_case("transparency", "video", "mt", small),
          model_case("texture", "fast", "v4", small),
          model_case("contour", "video", "v1", small),
          model_case("figure-ground", "fast", "v1", batch),
          model_case("segment", "video", "v2", small),
          model_case("motion", "video", "flow", large),
          model_case("texture", "fast", "v4", large),
          dots_case(std::max(2, side * side / 1024), std::max(3, side / 16))};
}

}  // namespace bipole::cli
