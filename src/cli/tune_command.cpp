#include <fmt/format.h>

#include "bipole/error.h"
#include "cli/options.h"
#include "cli/terminal.h"
#include "experiments/tuning/tuning.h"
#include "io/tables/csv.h"

namespace bipole::cli {

std::optional<std::pair<double, double>> window_from(const Options& options) {
  const std::string& text = options.window;
  if (text.empty()) return std::nullopt;
  const std::size_t colon = text.find(':');
  const auto end = [](const std::string& part, double otherwise) {
    return part.empty() ? otherwise : io::number_in(part).value_or(NAN);
  };
  const std::pair window(end(text.substr(0, colon), 0),
                         colon == std::string::npos ? NAN : end(text.substr(colon + 1), 1e30));
  if (!(window.first < window.second))
    throw InputError("--window takes FROM:TO in ms, as 100:500 or 100:, not '" + text + "'");
  return window;
}

void tune_command(const Options& options) {
  const tuning::Request request{
      .model = options.subject,
      .preset = options.preset,
      .stimuli = options.inputs,
      .sweeps = options.sweeps,
      .measures = options.formulas,
      .change = [&](Parameters& parameters) { apply_stimulus_options(options, parameters); },
      .window = window_from(options),
      .repeats = options.repeats,
      .run = {.folder = options.folder,
              .resources = resources_from(options),
              .batch = options.batch,
              .force = options.force,
              .alone = options.alone,
              .inputs = option_files(options)}};
  const tuning::Curves curves = tuning::tune(request, terminal_listener("trials"));
  if (curves.rows.empty()) return;
  say("see " + (request.run.folder / "tuning.svg").string());
  if (options.json) fmt::print("{}", io::to_text({{"rows", to_json(curves)}}));
}

}  // namespace bipole::cli
