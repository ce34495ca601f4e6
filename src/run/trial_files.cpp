#include "run/trial_files.h"

#include <fmt/core.h>

#include "experiments/episodes.h"

namespace bipole::run {

bool has_trial_files(const Simulation& simulation) {
  const auto has_rows = [&](const std::string& name, int rows) {
    return std::ranges::any_of(simulation.outputs(), [&](const Output& output) {
      return output.name == name && output.spacing == 0 && output.shape.size() == 2 &&
             output.shape[0] == rows;
    });
  };
  const std::vector<std::string>& names = simulation.kind().episodes;
  return !names.empty() && has_rows(names[0], 3) && has_rows(names[1], 2) &&
         has_rows(names[2], kDecisionRows);
}

Decision read_decision(Simulation& simulation) {
  Array outcome;
  simulation.read(simulation.kind().episodes[2], outcome);
  const auto first_sample = [&](int plane) {
    return outcome.values[std::size_t{1} * plane * outcome.shape[1]];
  };
  const float choice = first_sample(kChoiceRow);
  return {choice < 0    ? "none"
          : choice == 0 ? "target"
                        : "distractor",
          first_sample(kStepRow) * simulation.clock().dt, first_sample(kForcedRow) > 0};
}

Decision write_trial_files(Simulation& simulation, const io::Path& folder) {
  Array traces, lip;
  simulation.read(simulation.kind().episodes[0], traces);
  simulation.read(simulation.kind().episodes[1], lip);
  Decision decision = read_decision(simulation);
  const Episodes episodes(traces, simulation.clock());
  const int race_steps = lip.shape[1];
  const auto cells = [&](int step) {
    return step < race_steps ? fmt::format("{:.7g},{:.7g}", lip.values[step], lip.values[race_steps + step])
                             : ",";
  };
  std::string table = "step,time_ms,target,distractor,background,lip_target,lip_distractor\n";
  for (int step = 0; step < std::ssize(episodes.time); ++step) {
    table += fmt::format("{},{},{:.7g},{:.7g},{:.7g},{}\n", step, episodes.time[step], episodes.target[step],
                         episodes.distractor[step], episodes.background[step], cells(step));
  }
  io::write_file(folder / "traces.csv", table);

  table = "step,time_ms,lip_target,lip_distractor\n";
  std::vector<double> time(race_steps);
  for (int step = 0; step < race_steps; ++step) {
    time[step] = step * simulation.clock().dt;
    table += fmt::format("{},{},{}\n", step, time[step], cells(step));
  }
  io::write_file(folder / "lip.csv", table);

  std::vector<io::Plot> plots = episodes.plots("One trial");
  plots[1].title = fmt::format("Latencies: onset {:.0f} ms, figure {:.0f} ms, attention {:.0f} ms",
                               episodes.latency(episodes.onset()), episodes.latency(episodes.figure()),
                               episodes.latency(episodes.attention()));
  const auto middle = lip.values.begin() + race_steps;
  plots.push_back({decision.choice == "none"
                       ? "LIP: no choice"
                       : fmt::format("LIP: {} after {:.0f} ms", decision.choice, decision.time_ms),
                   "time, ms",
                   "activity",
                   {{"target", time, {lip.values.begin(), middle}, io::Series::kLine},
                    {"distractor", time, {middle, lip.values.end()}, io::Series::kLine}}});
  io::write_file(folder / "episodes.svg", io::to_svg(plots));
  return decision;
}

}  // namespace bipole::run
