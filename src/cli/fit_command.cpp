#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "bipole/error.h"
#include "cli/options.h"
#include "cli/spelling.h"
#include "cli/terminal.h"
#include "experiments/fits/groups.h"

namespace bipole::cli {
namespace {

double rate_in(const std::string& option, const std::string& text, const char* words) {
  Parameters rate({{option, 0.0, "", 0, 1}});
  try {
    rate.parse(option, text);
  } catch (const InputError&) {
    throw InputError(fmt::format("--{} takes a rate from 0 to 1, or {}, not '{}'", option, words, text));
  }
  return rate.real(option);
}

std::vector<fits::GroupCurve> fit_groups(const io::TrialTable& table, const FitOptions& options) {
  std::map<fits::Group, std::vector<Tally>, fits::GroupOrder> groups;
  for (const io::TrialTable::Row& row : table.rows) {
    fits::Group group;
    for (std::size_t i = 0; i < row.group.size(); ++i) group.emplace_back(table.columns.by[i], row.group[i]);
    groups[group].push_back(row.tally);
  }
  constexpr std::ptrdiff_t kMostGroups = 2000;
  if (std::ssize(groups) > kMostGroups)
    throw InputError(fmt::format("--by gives {} groups, and {} is the most", groups.size(), kMostGroups));
  const Listener listener = terminal_listener("curves");
  std::vector<fits::GroupCurve> curves;
  for (const auto& [group, tallies] : groups) {
    if (listener.stop_requested()) throw Interrupted("interrupted");
    listener.progress(std::ssize(curves), std::ssize(groups));
    Fit fitted;
    try {
      fitted = fit(tallies, options);
    } catch (const InputError& error) {
      throw InputError((group.empty() ? "" : fits::label_of(group) + ": ") + error.what());
    }
    std::ranges::transform(fitted.warnings, fitted.warnings.begin(), with_flags);
    curves.push_back({.group = group, .tallies = tallies, .fit = std::move(fitted)});
  }
  return curves;
}

}  // namespace

FitOptions fit_options_from(const Options& options, const FitOptions& usual) {
  FitOptions chosen = options.fit;
  chosen.seed = seed_from(options);
  chosen.function = options.function.empty() ? usual.function : options.function;
  if (options.function.empty() && chosen.logarithmic) chosen.function = "gauss";
  chosen.guess = usual.guess;
  if (!options.lapse.empty() && options.lapse != "free")
    chosen.lapse = rate_in("lapse", options.lapse, "'free'");
  if (options.guess == "free") {
    chosen.guess_rule = FitOptions::Guess::kFree;
  } else if (options.guess == "tied") {
    chosen.guess_rule = FitOptions::Guess::kTied;
  } else if (!options.guess.empty()) {
    chosen.guess = rate_in("guess", options.guess, "'free' or 'tied'");
  } else if (!chosen.lapse) {
    chosen.guess_rule = usual.guess_rule;
  }
  return chosen;
}

io::Missed missed_from(const Options& options) {
  return options.missed == "wrong" ? io::Missed::kWrong : io::Missed::kLeaveOut;
}

void fit_command(const Options& options) {
  check_plot_path(options);
  io::Columns columns = options.columns;
  columns.may_hold_choices = fit_options_from(options, {}).guess == 0;
  columns.prefers_choices = true;
  const io::TrialTable table =
      io::read_trial_table({options.inputs.begin(), options.inputs.end()}, columns, missed_from(options));
  const bool counts_an_answer =
      !columns.response.empty() || (!table.counted.empty() && !columns.may_hold_choices);
  const FitOptions chosen = fit_options_from(
      options, counts_an_answer ? fits::for_one_answer(table.tallies.front().level) : FitOptions());
  std::vector<fits::GroupCurve> curves = fit_groups(table, chosen);
  if (!options.plot.empty()) {
    const io::Plot axes{.title = options.inputs.size() > 1 ? fmt::format("{} files", options.inputs.size())
                                                           : io::Path(options.inputs[0]).filename().string(),
                        .x_label = table.columns.level,
                        .y_label = table.counted.empty() ? "share correct"
                                                         : fmt::format("share of {} = {}",
                                                                       table.columns.correct, table.counted),
                        .log_x = chosen.logarithmic};
    io::write_file(options.plot, fits::to_svg(curves, axes));
  }

  std::vector<std::string> warnings =
      columns.by.empty() ? curves[0].fit.warnings : std::vector<std::string>();
  std::ranges::transform(table.warnings, std::back_inserter(warnings), with_flags);
  if (!options.json) {
    fmt::print("{}\n{}", with_flags(table.summary), fits::describe(curves));
    for (const std::string& warning : table.warnings) fmt::print("warning: {}\n", with_flags(warning));
    return;
  }
  say(table.summary);
  for (const std::string& warning : warnings) say("warning: " + warning);
  io::Json json = columns.by.empty() ? to_json(curves[0].fit) : fits::to_json(curves);
  json["warnings"] = warnings;
  if (!table.counted.empty()) json["counted"] = table.counted;
  fmt::print("{}", io::to_text(json));
}

}  // namespace bipole::cli
