#include <fmt/core.h>

#include "bipole/error.h"
#include "bipole/version.h"
#include "cli/options.h"
#include "cli/terminal.h"

#include "experiments/stimuli/stimulus.h"
#include "io/media/encoders.h"
#include "io/media/flow.h"
#include "io/records/json.h"
#include "io/records/results_folder.h"

namespace bipole::cli {
void apply_stimulus_options(const Options& options, Parameters& parameters) {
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
}

void stimulus_command(const Options& options) {
  Parameters parameters = stimuli::find_kind(options.subject).parameters;
  apply_stimulus_options(options, parameters);
  const stimuli::Stimulus stimulus = stimuli::make(stimuli::find_kind(options.subject), parameters);
  const io::Path folder = options.folder, truth = folder / "truth";
  io::Manifest files{.names = {"*.png"}, .end = stimulus.frames};
  if (stimulus.flow) files.names.emplace_back("truth/*.flo");
  if (stimulus.regions) files.names.emplace_back("truth/regions.png");
  if (stimulus.mask) files.names.emplace_back("masks/*.png");
  io::ResultsFolder results(folder, "stimulus.json");
  results.clear_for(files, option_files(options), options.force);
  io::Json record{{"format", io::kFormat},
                  {"version", version()},
                  {"stimulus", options.subject},
                  {"params", io::to_json(parameters)},
                  {"frames", stimulus.frames},
                  {"files", files.to_json()},
                  {"complete", false}};
  results.write_record(record);
  if (stimulus.flow || stimulus.regions) io::make_folder(truth);
  if (stimulus.regions) io::write_png(truth / "regions.png", stimulus.regions(), 8);
  if (stimulus.mask) io::make_folder(folder / "masks");
  const Listener listener = terminal_listener("frames");
  for (int t = 0; t < stimulus.frames; ++t) {
    if (listener.stop_requested()) throw Interrupted(fmt::format("interrupted at frame {}", t));
    io::write_png(folder / fmt::format("{:06}.png", t), stimulus.frame(t), options.bits);
    if (stimulus.flow && t + 1 < stimulus.frames)
      io::write_flow(truth / fmt::format("{:06}.flo", t), stimulus.flow(t));
    if (stimulus.mask) io::write_png(folder / fmt::format("masks/{:06}.png", t), stimulus.mask(t), 8);
    listener.progress(t + 1, stimulus.frames);
  }
  record["complete"] = true;
  const std::string text = results.write_record(record);
  say(fmt::format("{} frame{} in {}", stimulus.frames, stimulus.frames == 1 ? "" : "s", folder.string()));
  if (options.json) fmt::print("{}", text);
}

}  // namespace bipole::cli
