// Whole models, each on an input whose answer is known.
#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "bench/meter.h"
#include "experiments/papers/lab.h"
#include "experiments/scores/flow.h"
#include "experiments/stimuli/stimulus.h"
#include "experiments/trials/ensemble.h"
#include "io/media/frames.h"
#include "models/simulation.h"

namespace bipole::bench {
namespace {

/// A model on a recorder, with the same frames for every trial.
struct Subject {
  Subject(Meter& meter, const Config& config, std::vector<Array> clip, int trials = 1)
      : frames(std::move(clip)),
        shape{io::width_of(frames[0]), io::height_of(frames[0]), 1, trials},
        recorder(new Recorder(meter.device)),
        simulation(config, shape, std::unique_ptr<Backend>(recorder)) {
    for (Array& frame : frames) {
      const std::vector<float> one = frame.values;
      for (int trial = 1; trial < trials; ++trial)
        frame.values.insert(frame.values.end(), one.begin(), one.end());
    }
  }

  Row row(const std::string& name) const {
    return {.name = name,
            .pixels = static_cast<double>(shape.cells()),
            .memory = static_cast<double>(simulation.memory())};
  }
  /// From rest: every frame, and then `loops` more.
  void play(int loops) {
    simulation.reset();
    for (const Array& frame : frames) simulation.step(frame.values);
    simulation.iterate(loops);
  }

  std::vector<Array> frames;
  Shape shape;
  Recorder* recorder;  // the simulation owns it
  Simulation simulation;
};

std::vector<Array> frames_of(const stimuli::Stimulus& stimulus) {
  std::vector<Array> frames(stimulus.frames);
  for (int t = 0; t < stimulus.frames; ++t) frames[t] = stimulus.frame(t);
  return frames;
}

/// One frame of a rendered scene, in the middle of the clip; it plays forwards and backwards.
Case motion_case(const std::string& name, const std::string& preset, const Shape& size, bool by_kernel) {
  return {name, [=](const std::string& row, Meter& meter) {
            constexpr int kFrames = 6;
            const stimuli::Stimulus scene =
                stimuli::make("scene", {{"width", size.width}, {"height", size.height}, {"frames", kFrames}});
            Subject model(meter, Config("motion", preset), frames_of(scene));
            int shown = 0;
            const auto next = [&] {
              model.simulation.step(
                  model.frames[kFrames - 1 - std::abs(shown++ % (2 * kFrames - 2) - (kFrames - 1))].values);
            };
            next();
            next();
            const auto check = [&] {
              return Check{"flow error, px",
                           score_flow(papers::read(model.simulation, "flow"), scene.flow(1)).epe,
                           preset == "paper" ? 1 : 0.3};
            };
            meter.measure(model.row(row), *model.recorder, next, check, by_kernel);
          }};
}

/// Five cycles on a pair of frames.
void transparency(const std::string& row, Meter& meter) {
  Subject model(
      meter, Config("transparency", "dots"),
      frames_of(stimuli::make(
          "dots", {{"width", 256}, {"height", 256}, {"frames", 2}, {"velocity", Parameters::List{0, -3}}})));
  const auto check = [&] {
    const std::vector<float> votes = papers::read(model.simulation, "histogram").values;
    const auto peak = static_cast<double>(std::ranges::max_element(votes) - votes.begin());
    return Check{"direction error, degrees", std::abs(360 * peak / static_cast<double>(votes.size()) - 90),
                 1};
  };
  meter.measure(
      model.row(row), *model.recorder, [&] { model.play(4); }, check, true);
}

/// Nine sweeps on a bar that pops out.
Case texture_case(const std::string& preset) {
  return {"model/texture/" + preset, [=](const std::string& row, Meter& meter) {
            Subject model(meter, Config("texture", preset), frames_of(stimuli::make("popout")));
            const auto check = [&] {
              const std::vector<float> v4 = papers::read(model.simulation, "v4").values;
              const int side = model.shape.width;
              const auto mean = [&](int left) {
                double sum = 0;
                for (int row = 0; row < std::ssize(v4) / side; ++row)
                  sum += std::accumulate(&v4[row * side + left], &v4[row * side + left + side / 5], 0.0);
                return sum;
              };
              return Check{"V4 beside the bar over V4 on it", mean(side / 10) / mean(2 * side / 5), 0.8};
            };
            meter.measure(
                model.row(row), *model.recorder, [&] { model.play(8); }, check, true);
          }};
}

/// From images to rates, for a batch of vertical gratings.
void contour(const std::string& row, Meter& meter) {
  const Config config("contour", "paper");
  const int tile = config.parameters.integer("rf");
  const Array grating =
      stimuli::draw(15 * tile, 15 * tile, [&](int x, int) { return std::abs(x % tile - tile / 2) < 3; });
  Subject model(meter, config, {grating}, 64);
  const auto check = [&] {
    double worst = 0;
    for (const float degrees : papers::read(model.simulation, "orientation").values)
      worst = std::max(worst, std::abs(degrees - 90.0));
    return Check{"orientation error, degrees", worst, 1};
  };
  meter.measure(
      model.row(row), *model.recorder, [&] { model.play(0); }, check, true);
}

/// One whole trial.
Case figure_ground_case(const std::string& preset) {
  return {"model/figure-ground/" + preset, [=](const std::string& row, Meter& meter) {
            const Config config("figure-ground", preset);
            Subject model(meter, config, frames_of(stimuli::make("two-bars")));
            const int loops = clock_of(config).loops_after(static_cast<int>(model.frames.size()));
            const auto check = [&] {
              const Array traces = papers::read(model.simulation, "traces");
              const auto late = [&](int site) {
                return traces.values[site * traces.shape[1] + traces.shape[1] / 2];
              };
              return Check{"V1 on the ground over the target", late(2) / late(0), 0.9};
            };
            meter.measure(
                model.row(row), *model.recorder, [&] { model.play(loops); }, check, true);
          }};
}

/// A batch of trials, from the stimulus to the choice, at a level that is easy. A trial has `places` pixels.
Case trials_case(const std::string& experiment, const std::string& preset, const std::string& level,
                 int places, int trials) {
  return {fmt::format("batch/{}/{}", experiment, trials), [=](const std::string& row, Meter& meter) {
            const trials::ExperimentKind kind = trials::load_kind({.name = experiment});
            Parameters parameters = kind.parameters(preset);
            parameters.parse("coherence", level);
            Recorder recorder(meter.device);
            trials::Batch batch(kind, parameters, {.preset = preset, .batch = trials}, recorder);
            std::vector<trials::Outcome> outcomes;
            const auto check = [&] {
              const auto right =
                  std::ranges::count(outcomes, trials::Outcome::kTarget, &trials::Outcome::choice);
              return Check{"share of wrong choices", 1 - 1.0 * static_cast<double>(right) / trials, 0.2};
            };
            meter.measure(
                {.name = row, .pixels = 1.0 * places * trials, .memory = static_cast<double>(batch.bytes())},
                recorder, [&] { outcomes = batch.run(0); }, check);
          }};
}

}  // namespace

Case frame_case(const Config& config, const Shape& size) {
  return {"model/" + config.model, [=](const std::string& row, Meter& meter) {
            const std::shared_ptr<const ModelKind> kind = kind_of(config);
            const int planes = io::planes_of(inputs_of(config));
            Array noise(planes > 1 ? std::vector{planes, size.height, size.width}
                                   : std::vector{size.height, size.width});
            std::ranges::generate(noise.values, [random = std::minstd_rand()]() mutable {
              return std::uniform_real_distribution<float>()(random);
            });
            std::vector<Array> frames(kind->frames_needed, noise);
            for (int t = 1; t < kind->frames_needed; ++t)
              std::rotate(frames[t].values.begin(), frames[t].values.end() - t % size.width,
                          frames[t].values.end());
            Subject model(meter, config, frames);
            const int loops = clock_of(config).loops_after(1);
            // There is no known answer, but the timed run must repeat the first.
            model.play(loops);
            const std::vector<float> first = papers::read(model.simulation, kind->results.front()).values;
            const auto check = [&] {
              const std::vector<float> again = papers::read(model.simulation, kind->results.front()).values;
              return Check{"cells that differ between two runs",
                           std::inner_product(first.begin(), first.end(), again.begin(), 0.0, std::plus<>(),
                                              std::not_equal_to<>()),
                           0};
            };
            meter.measure(
                model.row(row), *model.recorder, [&] { model.play(loops); }, check, true);
          }};
}

void add_model_cases(std::vector<Case>& cases) {
  for (const auto& [name, size] : kFrameSizes)
    cases.push_back(motion_case(fmt::format("size/motion/{}", name), "video", size, false));
  for (const int trials : kBatches) cases.push_back(trials_case("coherence", "paper", "0.5", 1600, trials));
  for (const int trials : {1, 8, 64})
    cases.push_back(trials_case("figure-ground", "fast", "1", 128 * 128, trials));
  cases.insert(cases.end(), {motion_case("model/motion/paper", "paper", {640, 480}, true),
                             motion_case("model/motion/video", "video", {1920, 1080}, true),
                             {"model/transparency/dots", transparency},
                             texture_case("paper"),
                             texture_case("fast"),
                             {"model/contour/paper", contour},
                             figure_ground_case("paper"),
                             figure_ground_case("fast")});
}

}  // namespace bipole::bench
