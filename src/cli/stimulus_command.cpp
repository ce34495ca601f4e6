#include <fmt/core.h>

#include "bipole/error.h"
#include "bipole/version.h"
#include "cli/options.h"
#include "cli/terminal.h"

#include "io/encoders.h"
#include "io/flow.h"
#include "io/json.h"
#include "io/results_folder.h"
#include "stimuli/stimulus.h"

namespace bipole::cli {
namespace {

Parameters parameters_from(const Options& options) {
  Parameters parameters = stimuli::find_kind(options.subject).parameters;
  apply_overrides(options, parameters);
  if (!options.frames.empty()) parameters.parse("frames", options.frames);
  if (!options.size.empty()) {
    const std::size_t cross = options.size.find_first_of("xX");
    if (parameters.has("size") && cross == std::string::npos) {
      parameters.parse("size", options.size);
    } else {
      parameters.parse("width", options.size.substr(0, cross));
      parameters.parse("height", options.size.substr(cross + 1));
    }
  }
  return parameters;
}

void prepare_folder(const io::Path& folder, bool force) {
  std::vector<io::Path> earlier;
  std::error_code missing;
  for (const io::Path& place : {folder, folder / "truth"}) {
    for (const auto& entry : std::filesystem::directory_iterator(place, missing)) {
      const io::Path name = entry.path().filename();
      if (io::is_numbered_file(name, {".png", ".flo"}) || name == "stimulus.json" ||
          (place != folder && name == "regions.png")) {
        earlier.push_back(entry.path());
      }
    }
  }
  if (!earlier.empty() && !force) {
    throw InputError(folder.string() + " holds frames already; choose another folder, or add --force");
  }
  for (const io::Path& path : earlier) std::filesystem::remove(path);
  io::make_folder(folder);
}

}  // namespace

void stimulus_command(const Options& options) {
  const Parameters parameters = parameters_from(options);
  const stimuli::Stimulus stimulus = stimuli::make(stimuli::find_kind(options.subject), parameters);
  const io::Path folder = options.folder, truth = folder / "truth";
  prepare_folder(folder, options.force);
  if (stimulus.flow || stimulus.regions) io::make_folder(truth);
  if (stimulus.regions) io::write_png(truth / "regions.png", stimulus.regions(), 8);
  const Observer observer = terminal_observer("frames");
  for (int t = 0; t < stimulus.frames; ++t) {
    if (observer.stop_requested()) throw Interrupted(fmt::format("interrupted at frame {}", t));
    io::write_png(folder / fmt::format("{:06}.png", t), stimulus.frame(t), options.bits);
    if (stimulus.flow && t + 1 < stimulus.frames)
      io::write_flow(truth / fmt::format("{:06}.flo", t), stimulus.flow(t));
    observer.progress(t + 1, stimulus.frames);
  }
  const std::string text = io::to_text({{"format", 1},
                                        {"version", version()},
                                        {"stimulus", options.subject},
                                        {"params", io::to_json(parameters)},
                                        {"frames", stimulus.frames}});
  io::write_file(folder / "stimulus.json", text);
  say(fmt::format("{} frame{} in {}", stimulus.frames, stimulus.frames == 1 ? "" : "s", folder.string()));
  if (options.json) fmt::print("{}", text);
}

}  // namespace bipole::cli
