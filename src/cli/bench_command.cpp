#include <fmt/core.h>

#include "bench/bench.h"
#include "bipole/error.h"
#include "cli/options.h"
#include "cli/terminal.h"
#include "io/files.h"
#include "runtime/limits.h"

namespace bipole::cli {
namespace {

Shape frame_size(const std::string& text) {
  constexpr Shape kUsual{.width = 640, .height = 480};
  if (text.empty()) return kUsual;
  Parameters sides({{"width", 1, "", 1, kLongestSide}, {"height", 1, "", 1, kLongestSide}});
  const std::size_t cross = text.find_first_of("xX");
  sides.parse("width", text.substr(0, cross));
  sides.parse("height", text.substr(cross + 1));
  check_frame_size("--size", sides.integer("width"), sides.integer("height"));
  return {.width = sides.integer("width"), .height = sides.integer("height")};
}

std::vector<bench::Case> chosen_cases(const Options& options) {
  if (options.subject.empty()) return bench::find_cases(options.filters);
  if (!options.filters.empty()) throw InputError("give a model or --filter, not both");
  return {bench::frame_case(config_from(options), frame_size(options.size))};
}

}  // namespace

void bench_command(const Options& options) {
  const std::vector<bench::Case> cases = chosen_cases(options);
  if (options.list) {
    io::Json names;
    for (const bench::Case& item : cases)
      options.json ? names.push_back(item.name) : fmt::print("{}\n", item.name);
    if (options.json) fmt::print("{}", io::to_text({{"names", names}}));
    return;
  }
  check_plot_path(options);

  const Listener listener = terminal_listener("benchmarks", Pace::kUneven);
  const std::unique_ptr<Backend> backend = make_backend(options.resources);
  bench::Meter meter(*backend, listener);
  say(fmt::format("{} benchmarks on {} ({})", cases.size(), backend->name(), backend->device()));
  meter.run(cases);
  fmt::print("{}", options.json ? io::to_text(bench::to_json(meter)) : bench::to_table(meter));
  if (!options.plot.empty()) {
    io::write_file(options.plot, io::to_svg({bench::roofline_plot(meter)}));
    say("see " + options.plot);
  }
  std::string failed;
  for (const bench::Row& row : meter.rows)
    failed += row.check.passed() || row.share_of_time ? "" : " " + row.name;
  if (!failed.empty()) throw std::runtime_error("wrong results in:" + failed);
}

}  // namespace bipole::cli
