// bipole check: every model on the GPU, held to the CPU.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bipole/version.h"
#include "cli/options.h"
#include "cli/terminal.h"
#include "engine/stopwatch.h"
#include "io/json.h"
#include "models/simulation.h"
#include "stimuli/stimulus.h"

namespace bipole::cli {
namespace {

constexpr int kFrames = 3;
/// A near tie may move a few cells of a read-out far, so the worst hundredth is left out.
constexpr double kShare = 0.99;
constexpr double kLimit = 2e-3;

struct Case {
  std::string model, preset, output;
};

struct Result {
  Array output;
  double seconds = 0;
};

Config config_of(const Case& checked, int side) {
  Config config(checked.model, checked.preset);
  if (kind_of(config)->trial_clock == nullptr) return config;
  config.parameters = with(config.parameters,
                           {{"size", side}, {"length", side / 2.0}, {"radius", side / 10.0}, {"steps", 120}});
  return config;
}

Result run_on(const Resources& resources, const Case& checked, const std::vector<Array>& frames) {
  const int side = frames.front().shape.front();
  Simulation simulation(config_of(checked, side), {side, side}, make_backend(resources),
                        resources.max_memory);
  Result result;
  const Stopwatch watch;
  for (const Array& frame : frames) {
    std::vector<float> planes;
    for (int colour = 0; colour < simulation.input().features; ++colour)
      planes.insert(planes.end(), frame.values.begin(), frame.values.end());
    simulation.step(planes);
  }
  simulation.iterate(1);
  simulation.read(checked.output, result.output);
  result.seconds = watch.seconds();
  return result;
}

/// As a share of the largest value.
double difference(const Array& found, const Array& wanted) {
  std::vector<float> errors;
  float largest = 0;
  for (std::size_t i = 0; i < wanted.values.size(); ++i) {
    errors.push_back(std::abs(found.values[i] - wanted.values[i]));
    largest = std::max(largest, std::abs(wanted.values[i]));
  }
  const auto rank = errors.begin() + std::lround(kShare * static_cast<double>(errors.size() - 1));
  std::ranges::nth_element(errors, rank);
  return *rank / largest;
}

io::Json check(const Case& checked, const std::vector<Array>& frames, const Resources& asked, bool has_gpu) {
  const Resources cpu{.backend = "cpu", .threads = asked.threads, .max_memory = asked.max_memory};
  const Result wanted = run_on(cpu, checked, frames);
  io::Json row{{"model", checked.model}, {"preset", checked.preset}, {"cpu_seconds", wanted.seconds}};
  if (!has_gpu) {
    row["verdict"] = "skipped";
    return row;
  }
  try {
    const Result found = run_on(asked, checked, frames);
    const double error = difference(found.output, wanted.output);
    row["gpu_seconds"] = found.seconds;
    row["difference"] = error;
    row["verdict"] = error <= kLimit ? "agrees" : "differs";
  } catch (const std::runtime_error& error) {
    row["verdict"] = "fails";
    row["error"] = error.what();
  }
  return row;
}

std::string as_markdown(const io::Json& report) {
  std::string text = fmt::format(
      "bipole {}, frames of {}x{}\ncpu: {}\ngpu: {}\n\n"
      "| Model | Preset | CPU, ms | GPU, ms | Difference | Verdict |\n| --- | --- | --- | --- | --- | --- "
      "|\n",
      version(), report["side"].get<int>(), report["side"].get<int>(), report["cpu"].get<std::string>(),
      report["gpu"].get<std::string>());
  for (const io::Json& row : report["rows"]) {
    const bool ran = row.contains("difference");
    text += fmt::format("| {} | {} | {:.1f} | {} | {} | {}{} |\n", row["model"].get<std::string>(),
                        row["preset"].get<std::string>(), 1000 * row["cpu_seconds"].get<double>(),
                        ran ? fmt::format("{:.1f}", 1000 * row["gpu_seconds"].get<double>()) : "",
                        ran ? fmt::format("{:.1e}", row["difference"].get<double>()) : "",
                        row["verdict"].get<std::string>(),
                        row.contains("error") ? ": " + row["error"].get<std::string>() : "");
  }
  return text;
}

}  // namespace

void check_command(const Options& options) {
  const std::vector<Case> cases{{.model = "motion", .preset = "video", .output = "flow"},
                                {.model = "motion", .preset = "paper", .output = "mt"},
                                {.model = "transparency", .preset = "video", .output = "mt"},
                                {.model = "texture", .preset = "fast", .output = "v4"},
                                {.model = "contour", .preset = "video", .output = "v1"},
                                {.model = "figure-ground", .preset = "fast", .output = "v1"},
                                {.model = "segment", .preset = "video", .output = "v2"}};
  const Resources resources = resources_from(options);
  const std::unique_ptr<Backend> best = make_backend(resources);
  const bool has_gpu = best->gpu() >= 0;
  const stimuli::Stimulus scene =
      stimuli::make("scene", {{"width", options.side}, {"height", options.side}, {"frames", kFrames}});
  std::vector<Array> frames(kFrames);
  for (int t = 0; t < kFrames; ++t) frames[t] = scene.frame(t);

  io::Json report{{"version", version()},
                  {"side", options.side},
                  {"cpu", make_cpu_backend(resources.threads)->device()},
                  {"gpu", has_gpu ? fmt::format("{} (device {})", best->device(), best->gpu())
                                  : "none: " + best->why_no_gpu}};
  const Listener listener = terminal_listener("models", Pace::kUneven);
  for (const Case& checked : cases) {
    if (listener.stop_requested()) throw Interrupted("interrupted");
    report["rows"].push_back(check(checked, frames, resources, has_gpu));
  }
  fmt::print("{}", options.json ? io::to_text(report) : as_markdown(report));
  if (std::ranges::any_of(report["rows"], [](const io::Json& row) {
        return row["verdict"] == "differs" || row["verdict"] == "fails";
      }))
    throw std::runtime_error("the GPU does not give the CPU's results; please report the table above");
}

}  // namespace bipole::cli
