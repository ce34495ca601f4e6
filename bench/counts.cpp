// Prints, as a Markdown table, what a frame or a batch asks of a GPU. It runs nvcc's code in the emulator, on
// a few blocks of each launch. With any argument, each kernel gets a row too.
#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <regex>

#include "counter.h"
#include "experiments/trials/ensemble.h"
#include "models/simulation.h"
#include "run/run.h"

namespace {

using namespace bipole;

class Table {
 public:
  explicit Table(bool lists_kernels) : lists_kernels_(lists_kernels) {
    counter_.is_paused = true;
    fmt::print(
        "| Work | Launches | Warp instructions, millions | Arithmetic | Sectors a request | Conflicts a "
        "request "
        "| Copies | MB up | MB down | Idle waits |\n| --- | --- | --- | --- | --- | --- | --- | --- | --- | "
        "--- |\n");
  }

  void begin_row() {
    counter_.work = {};
    counter_.by_kernel.clear();
    counter_.is_paused = false;
    emulator::counts() = {};
  }

  const emulator::Work& end_row(const std::string& name) {
    counter_.is_paused = true;
    const emulator::Counts& calls = emulator::counts();
    fmt::print("| {} | {} | {} | {:.3g} | {:.3g} | {} |\n", name, cells_of(counter_.work), calls.copies,
               static_cast<double>(calls.bytes_up) / 1e6, static_cast<double>(calls.bytes_down) / 1e6,
               calls.idle_waits);
    if (!lists_kernels_) return counter_.work;
    for (const auto& [kernel, work] : counter_.by_kernel)
      fmt::print("| `{}` | {} |\n", std::regex_replace(kernel, std::regex("\\w+::"), ""), cells_of(work));
    return counter_.work;
  }

 private:
  static std::string cells_of(const emulator::Work& work) {
    return fmt::format("{:.0f} | {:.0f} | {:.0f}% | {:.1f} | {:.2f}", work.launches, work.instructions / 1e6,
                       100 * work.arithmetic / work.instructions, work.sectors / work.requests,
                       work.shared_requests > 0 ? work.passes / work.shared_requests - 1 : 0);
  }

  emulator::Counter counter_;
  bool lists_kernels_;
};

void write_grey_clip(const io::Path& path, const Shape& size, int frames) {
  std::ofstream file(path, std::ios::binary);
  file << fmt::format("YUV4MPEG2 W{} H{} F25:1 Ip Cmono\n", size.width, size.height);
  for (int frame = 0; frame < frames; ++frame) file << "FRAME\n" << std::string(size.cells(), 'x');
}

/// What `bipole run` does, with its preview, for one frame in the middle of an 8-bit clip.
void count_frame(Table& table, const Config& config, const Shape& size) {
  constexpr int kReportsBefore = 4;
  const io::Path folder = std::filesystem::temp_directory_path() / fmt::format("bipole-counts-{}", getpid());
  std::filesystem::create_directories(folder);
  write_grey_clip(folder / "clip.y4m", size, kReportsBefore + 2);
  // A trial reports twice in each frame.
  const int last_report = kReportsBefore + (kind_of(config)->has_time_limit ? 2 : 1);
  int reports = 0;
  Listener listener;
  listener.stop_requested = [&] { return reports >= last_report; };
  listener.progress = [&](std::int64_t, std::int64_t) {
    if (++reports == kReportsBefore) table.begin_row();
    if (reports == last_report)
      table.end_row(fmt::format("{} {}, {}×{}", config.model, config.preset, size.width, size.height));
  };
  try {
    run::run_model({.config = config,
                    .inputs = {folder / "clip.y4m"},
                    .folder = folder / "out",
                    .resources = {.backend = "cuda"},
                    .keeps_checkpoints = false},
                   listener);
  } catch (const Interrupted&) {
    // The row is complete.
  }
  std::filesystem::remove_all(folder);
}

void count_batch(Table& table, const std::string& experiment, int size) {
  const trials::ExperimentKind kind = trials::load_kind({.name = experiment});
  const std::unique_ptr<Backend> cuda = make_cuda_backend();
  trials::Batch batch(kind, kind.parameters(kind.preset("")), {.preset = kind.preset(""), .batch = size},
                      *cuda);
  cuda->wait();
  table.begin_row();
  batch.run(0);
  table.end_row(fmt::format("{}, {} trials", experiment, size));
}

/// Of one loop, in the kernel that is generated for it.
double instructions_a_cell(Table& table) {
  const io::Path path =
      std::filesystem::temp_directory_path() / fmt::format("bipole-counts-{}.toml", getpid());
  std::ofstream(path) << "format = 2\noutputs = ['a']\ntime = { dt = 0.1 }\n[equations]\n"
                         "frame = 'inhibition = input^2'\n"
                         "loop = 'da/dt = -0.5 * a + (2 - a) * input - (0.2 + a) * inhibition'\n";
  const Shape size{1024, 1024};
  Simulation simulation(Config(path, ""), size, make_cuda_backend());
  std::filesystem::remove(path);
  simulation.network().step(nullptr);
  simulation.backend().wait();
  table.begin_row();
  simulation.network().iterate(1);
  simulation.backend().wait();
  constexpr int kWarp = 32;
  return table.end_row("a shunting equation, 1024×1024").instructions * kWarp /
         static_cast<double>(size.cells());
}

}  // namespace

/// With a word, only the rows that have it, and each of their kernels.
int main(int count, char** arguments) {
  setenv("BIPOLE_EMULATOR_PTX", "1", 1);
  const std::string word = count > 1 ? arguments[1] : "";
  Table table(count > 1);
  const auto is_wanted = [&](const std::string& name) { return name.find(word) != std::string::npos; };
  const auto frame = [&](const std::string& model, const char* preset, const Shape& size) {
    if (is_wanted(model + " " + preset)) count_frame(table, Config(model, preset), size);
  };
  frame("motion", "video", {3840, 2160});
  frame("motion", "paper", {640, 480});
  frame("transparency", "dots", {256, 256});
  frame("texture", "paper", {270, 270});
  frame("contour", "video", {1280, 720});
  frame("figure-ground", "paper", {128, 128});
  for (const int size : {50, 500}) {
    if (is_wanted("coherence")) count_batch(table, "coherence", size);
  }
  if (!is_wanted("shunting")) return 0;
  fmt::print("\nThat equation takes {:.1f} instructions a cell; the goal is 30.\n",
             instructions_a_cell(table));
}
