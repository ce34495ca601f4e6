// Prints, as a Markdown table, what a frame or a batch asks of a GPU. It runs nvcc's code in the emulator, on
// a few blocks of each launch.
#include <fmt/core.h>

#include <cstdlib>

#include "counter.h"
#include "experiments/trials/ensemble.h"
#include "models/simulation.h"

namespace {

using namespace bipole;

void print_row(const std::string& name, emulator::Counter& counter, const std::function<void()>& work) {
  counter.work = {};
  counter.is_paused = false;
  emulator::counts() = {};
  work();
  counter.is_paused = true;
  const emulator::Work& done = counter.work;
  const emulator::Counts& calls = emulator::counts();
  fmt::print("| {} | {:.0f} | {:.0f} | {:.0f}% | {:.1f} | {:.2f} | {} | {:.3g} | {:.3g} | {} |\n", name,
             done.launches, done.instructions / 1e6, 100 * done.arithmetic / done.instructions,
             done.sectors / done.requests,
             done.shared_requests > 0 ? done.passes / done.shared_requests - 1 : 0, calls.copies,
             static_cast<double>(calls.bytes_up) / 1e6, static_cast<double>(calls.bytes_down) / 1e6,
             calls.synchronisations);
}

/// A later frame of a clip, with one loop, and what the preview reads.
void count_frame(emulator::Counter& counter, const Config& config, const Shape& size) {
  Simulation simulation(config, size, make_cuda_backend());
  const std::vector<float> frame(size.cells());
  for (int earlier = 0; earlier < 2; ++earlier) simulation.step(frame);
  // A trial's next frame would first finish this one's steps.
  const bool is_trial = simulation.kind().trial_clock != nullptr;
  simulation.backend().wait();
  const std::string name = fmt::format("{} {}, {}×{}", config.model, config.preset, size.width, size.height);
  print_row(name, counter, [&] {
    is_trial ? simulation.iterate(1) : static_cast<void>(simulation.step(frame));
    Array output;
    for (const std::string& wanted : simulation.kind().preview.outputs) simulation.read(wanted, output);
  });
}

void count_batch(emulator::Counter& counter, const std::string& experiment, int size) {
  const trials::Kind& kind = trials::find_kind(experiment);
  const std::unique_ptr<Backend> cuda = make_cuda_backend();
  trials::Batch batch(kind, kind.parameters(kind.preset("")), size, *cuda);
  cuda->wait();
  print_row(fmt::format("{}, {} trials", experiment, size), counter, [&] { batch.run(0); });
}

}  // namespace

int main() {
  setenv("BIPOLE_EMULATOR_PTX", "1", 1);
  emulator::Counter counter;
  counter.is_paused = true;
  fmt::print(
      "| Work | Launches | Warp instructions, millions | Arithmetic | Sectors a request | Conflicts a "
      "request "
      "| Copies | MB up | MB down | Waits |\n| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- "
      "|\n");
  count_frame(counter, Config("motion", "video"), {3840, 2160});
  count_frame(counter, Config("motion", "paper"), {640, 480});
  count_frame(counter, Config("transparency", "dots"), {256, 256});
  count_frame(counter, Config("texture", "paper"), {270, 270});
  count_frame(counter, Config("contour", "video"), {1280, 720});
  count_frame(counter, Config("figure-ground", "paper"), {128, 128});
  for (const int size : {50, 500}) count_batch(counter, "coherence", size);
}
