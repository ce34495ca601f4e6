// Prints, as JSON, the CUDA launches of one loop of each model. It is linked to the emulator, and runs no
// kernel.
#include <cuda_runtime.h>
#include <fmt/core.h>

#include "bench/recorder.h"
#include "io/records/json.h"
#include "models/simulation.h"

int main() {
  using namespace bipole;
  io::Json launches, operations;
  emulator::dry_run() = [&](const cudaLaunchConfig_t& config, const void* kernel) {
    launches.push_back({{"address", reinterpret_cast<std::uintptr_t>(kernel)},
                        {"blocks", config.gridDim.x * config.gridDim.y * config.gridDim.z},
                        {"threads", config.blockDim.x * config.blockDim.y},
                        {"shared", config.dynamicSmemBytes}});
  };
  const std::unique_ptr<Backend> cuda = make_cuda_backend();
  for (const auto& [config, shape] : {std::pair(Config("motion", "paper"), Shape{640, 480}),
                                      {Config("motion", "video"), {3840, 2160}},
                                      {Config("transparency", "dots"), {256, 256}},
                                      {Config("texture", "paper"), {270, 270}},
                                      {Config("contour", "paper"), {915, 915, 1, 200}},
                                      {Config("figure-ground", "paper"), {128, 128, 1, 200}}}) {
    auto* recorder = new bench::Recorder(*cuda);
    Simulation simulation(config, shape, std::unique_ptr<Backend>(recorder));
    for (int frame = 0; frame < 2; ++frame) simulation.network().step(nullptr);
    const bool still = config.model == "texture" || config.model == "figure-ground";
    const auto loop = [&] {
      still ? simulation.network().iterate(1) : static_cast<void>(simulation.network().step(nullptr));
    };
    for (const bench::Recorder::Entry& entry : recorder->record(loop, false)) {
      launches = io::Json::array();
      const Buffer work = cuda->allocate(cuda->work_bytes({entry.operation}) + 1);
      cuda->compile({entry.operation}, work.get());
      const Cost cost = entry.cost;
      operations[config.model + " " + config.preset].push_back({{"name", name_of(entry.operation)},
                                                                {"flops", cost.flops},
                                                                {"bytes", cost.bytes},
                                                                {"launches", launches}});
    }
  }
  fmt::print("{}", io::to_text(operations));
}
