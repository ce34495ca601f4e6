#include <fmt/core.h>

#include "bipole/error.h"
#include "cli/options.h"
#include "cli/spelling.h"
#include "cli/terminal.h"
#include "experiments/match/match.h"

namespace bipole::cli {

Parameters experiment_parameters(const Options& options) {
  const trials::ExperimentKind kind =
      trials::load_kind({.name = options.subject, .stimuli = {options.stimuli}, .only_parameters = true});
  Parameters parameters = kind.parameters(kind.preset(options.preset));
  apply_overrides(options, parameters);
  return parameters;
}

void trials_command(const Options& options) {
  // Mistakes in the options are found before the stimuli are read.
  const Parameters parameters = experiment_parameters(options);
  fit_options_from(options, {});
  if (options.hold_out >= 1) throw InputError("--hold-out must be below 1");
  const Listener of_rows = terminal_listener("rows");
  io::ReadOptions reading = options.reading;
  reading.warn = of_rows.warn;
  reading.encoding = options.columns.encoding;
  reading.max_memory = resources_from(options).max_memory;
  const trials::ExperimentKind kind =
      trials::load_kind({.name = options.subject, .stimuli = {options.stimuli}, .reading = reading}, of_rows);

  const bool matches = !options.match.empty();
  const trials::Design design(
      kind, kind.preset(options.preset), parameters,
      options.sweeps.empty() && !matches ? std::nullopt : std::optional(options.sweeps), options.trials);
  const trials::Request request{.folder = options.folder,
                                .resources = resources_from(options),
                                .batch = options.batch,
                                .fit = fit_options_from(options, kind.usual_fit()),
                                .force = options.force,
                                .saves_traces = options.trace,
                                .alone = options.alone,
                                .inputs = option_files(options)};
  const match::Wanted wanted{.data = options.match,
                             .free = options.free,
                             .columns = options.columns,
                             .missed = missed_from(options),
                             .held_out = options.hold_out};
  const Listener listener = terminal_listener("trials");
  const trials::Finished finished = matches ? match::run_match(design, wanted, request, listener)
                                            : trials::run_ensemble(design, request, listener);
  if (finished.json.empty()) return;
  say("see " + (io::Path(options.folder) / "curve.svg").string());
  fmt::print("{}", options.json ? finished.json : with_flags(finished.summary));
}

}  // namespace bipole::cli
