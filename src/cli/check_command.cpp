// bipole check: every model on the GPU, held to the CPU.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bipole/error.h"
#include "bipole/version.h"
#include "cli/check_cases.h"
#include "cli/options.h"
#include "cli/terminal.h"
#include "io/records/json.h"
#include "runtime/backend.h"

namespace bipole::cli {
namespace {

/// As shares of the CPU's largest value. At a tie, either of two opposite velocities may win.
constexpr double kLimit = 2e-3, kLimitAtATie = 2;
/// Of the cells. At size 512, the last bit of the input turns 0.0027 of them on the CPU alone. A wrong row at
/// the usual size would touch more.
constexpr double kMostTies = 0.0035;

/// Adds the largest difference, the share of the cells beyond the limit, and the verdict.
void compare(const std::vector<float>& found, const std::vector<float>& wanted, bool has_ties,
             io::Json& row) {
  for (const auto* values : {&wanted, &found}) {
    const auto count = std::ranges::count_if(*values, [](float value) { return !std::isfinite(value); });
    if (count == 0) continue;
    throw std::runtime_error(fmt::format("{} of the {}'s {} values are not finite", count,
                                         values == &found ? "GPU" : "CPU", values->size()));
  }
  double largest = 0, worst = 0, beyond = 0;
  for (const double value : wanted) largest = std::max(largest, std::abs(value));
  if (largest == 0 || found.size() != wanted.size()) throw std::runtime_error("there is nothing to compare");
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    const double difference = std::abs(static_cast<double>(found[i]) - wanted[i]) / largest;
    worst = std::max(worst, difference);
    beyond += difference > kLimit ? 1 : 0;
  }
  beyond /= static_cast<double>(wanted.size());
  row["difference"] = worst;
  row["share_beyond"] = beyond;
  row["verdict"] =
      worst <= kLimit || (has_ties && worst <= kLimitAtATie && beyond <= kMostTies) ? "agrees" : "differs";
}

io::Json check(const CheckCase& checked, int threads, int gpu) {
  const CheckCase::Result wanted = checked.run({.backend = "cpu", .threads = threads});
  io::Json row{{"model", checked.model},
               {"preset", checked.preset},
               {"input", checked.input},
               {"cpu_seconds", wanted.seconds},
               {"verdict", "skipped"}};
  if (gpu < 0) return row;
  try {
    // Not `auto`, which would take the CPU once a fault has made the GPU unusable.
    const CheckCase::Result found = checked.run({.backend = "cuda", .device = gpu});
    row["gpu_seconds"] = found.seconds;
    compare(found.values, wanted.values, checked.has_ties, row);
  } catch (const std::exception& error) {
    row["verdict"] = "fails";
    row["error"] = error.what();
  }
  return row;
}

std::string as_markdown(const io::Json& report) {
  std::string text = fmt::format(
      "bipole {}\ncpu: {}\ngpu: {}\n\n| Model | Preset | Input | CPU, ms | GPU, ms | Worst cell | Verdict |\n"
      "| --- | --- | --- | --- | --- | --- | --- |\n",
      version(), report["cpu"].get<std::string>(), report["gpu"].get<std::string>());
  for (const io::Json& row : report["rows"]) {
    const bool ran = row.contains("difference");
    text += fmt::format("| {} | {} | {} | {:.1f} | {} | {} | {}{} |\n", row["model"].get<std::string>(),
                        row["preset"].get<std::string>(), row["input"].get<std::string>(),
                        1000 * row["cpu_seconds"].get<double>(),
                        ran ? fmt::format("{:.1f}", 1000 * row["gpu_seconds"].get<double>()) : "",
                        ran ? fmt::format("{:.1e}", row["difference"].get<double>()) : "",
                        row["verdict"].get<std::string>(),
                        row.contains("error") ? ": " + row["error"].get<std::string>() : "");
  }
  return text;
}

}  // namespace

void check_command(const Options& options) {
  const Resources resources = resources_from(options);
  const std::unique_ptr<Backend> best = make_backend(resources);
  io::Json report{{"version", version()},
                  {"side", options.side},
                  {"cpu", make_cpu_backend(resources.threads)->device()},
                  {"gpu", best->gpu() >= 0 ? fmt::format("{} (device {})", best->device(), best->gpu())
                                           : "none: " + best->why_no_gpu}};
  const Listener listener = terminal_listener("models", Pace::kUneven);
  const std::vector<CheckCase> cases = check_cases(options.side);
  for (const CheckCase& checked : cases) {
    if (listener.stop_requested()) throw Interrupted("interrupted");
    report["rows"].push_back(check(checked, resources.threads, best->gpu()));
    listener.progress(std::ssize(report["rows"]), std::ssize(cases));
  }
  fmt::print("{}", options.json ? io::to_text(report) : as_markdown(report));
  if (std::ranges::any_of(report["rows"], [](const io::Json& row) {
        return row["verdict"] == "differs" || row["verdict"] == "fails";
      }))
    throw std::runtime_error("the GPU does not give the CPU's results; please report the table above");
  if (best->has_unused_gpu)
    throw std::runtime_error("this machine's GPU cannot be used: " + best->why_no_gpu);
}

}  // namespace bipole::cli
