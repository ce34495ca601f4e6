// Times the bare steps of a batch of trials in one model.
// Usage: bipole_batch BACKEND MODEL PRESET INPUT.npy TRIALS[xBATCHES] [KEY=VALUE...]; the frames are dealt to
// the trials. It prints the best of three batches, or else the mean of BATCHES.
#include <fmt/core.h>

#include <algorithm>

#include "io/npy.h"
#include "models/simulation.h"
#include "runtime/stopwatch.h"

int main(int argc, char** argv) try {
  using namespace bipole;
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  Config config(arguments.at(1), arguments.at(2));
  for (std::size_t i = 5; i < arguments.size(); ++i) {
    const std::size_t equals = arguments[i].find('=');
    config.parameters.parse(arguments[i].substr(0, equals), arguments[i].substr(equals + 1));
  }
  const auto source = io::open_npy(arguments.at(3), {});
  const int trials = std::stoi(arguments.at(4));
  std::vector<std::vector<float>> steps(source->expected_frames() / trials);
  Array frame;
  for (std::size_t i = 0; source->read(frame); ++i)
    std::ranges::copy(frame.values, std::back_inserter(steps.at(i % steps.size())));

  Simulation simulation(config, {frame.shape[1], frame.shape[0], 1, trials},
                        make_backend({.backend = arguments[0]}));
  const std::size_t cross = arguments[4].find('x');
  const bool takes_mean = cross != std::string::npos;
  const int batches = takes_mean ? std::stoi(arguments[4].substr(cross + 1)) : 3;
  std::vector<double> seconds;
  for (int repeat = 0; repeat < batches; ++repeat) {
    simulation.reset();
    const Stopwatch watch;
    for (const std::vector<float>& frames : steps) simulation.step(frames);
    simulation.iterate(simulation.clock().loops_after(static_cast<int>(steps.size())));
    if (config.model == "figure-ground") simulation.read("decision", frame);
    simulation.check();
    seconds.push_back(watch.seconds());
  }
  std::ranges::sort(seconds);
  fmt::print("{}\n",
             takes_mean ? std::reduce(seconds.begin(), seconds.end()) / batches : seconds[batches / 2]);
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
