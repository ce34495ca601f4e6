#include <fmt/format.h>

#include "cli/options.h"
#include "cli/terminal.h"

namespace bipole::cli {

void train_command(const Options& options) {
  training::Request request{.config = config_from(options),
                            .data = {options.inputs.at(0), options.targets, options.stimuli, options.reading},
                            .settings = options.training,
                            .window = window_from(options),
                            .seed = seed_from(options),
                            .folder = options.folder,
                            .resources = resources_from(options),
                            .force = options.force,
                            .alone = options.alone,
                            .inputs = option_files(options)};
  const Listener listener = terminal_listener("epochs");
  request.data.reading.encoding = options.columns.encoding;
  request.data.reading.warn = listener.warn;
  const io::Json summary = training::train(request, listener);
  if (summary.is_null()) return;
  for (const auto& [key, name] : {std::pair("training", "training"), std::pair("held_out", "held-out")}) {
    const double start = summary["start"][key], best = summary["best"][key];
    if (!std::isnan(start))
      say(fmt::format("{} loss: {:.4g} at the start, {:.4g} at epoch {}", name, start, best,
                      summary["best_epoch"].get<int>()));
  }
  if (const int count = summary["steps_taken_back"]; count > 0)
    say(fmt::format("{} steps diverged, and were taken back", count));
  say("use it with --params " + (request.folder / "best.toml").string());
  if (options.json) fmt::print("{}", io::to_text(summary));
}

}  // namespace bipole::cli
