#include "experiments/trials/ensemble.h"

#include <fmt/format.h>

#include "bipole/error.h"
#include "experiments/trials/ensemble_folder.h"
#include "experiments/trials/trial_log.h"

namespace bipole::trials {
namespace {

io::Manifest files_of(const Request& request) {
  io::Manifest files{.names = {"trials.csv", "fit.json", "curve.svg", "rt.svg"}};
  if (request.saves_traces) files.names.emplace_back("traces.csv");
  return files;
}

void announce(const Design& design, Runner& runner, std::int64_t done, const Listener& listener) {
  listener.note(fmt::format("{} ({}), {} trials {}{}", design.kind.name, design.preset, design.total(),
                            runner.describe(), done > 0 ? fmt::format("; resuming at trial {}", done) : ""));
  if (!runner.backend().why_no_gpu.empty()) listener.note("no GPU is used: " + runner.backend().why_no_gpu);
  if (design.omits_usual_sweep && design.sweeps.empty()) {
    listener.note("the key of the usual sweep has been set, so nothing is swept");
  }
  listener.progress(done, design.total());
}

Finished run_shared(const Design& asked, const Request& request, const Ranks& ranks,
                    const Listener& listener) {
  fit({}, request.fit);  // checks the options now, not after the last trial
  const std::string& level = asked.kind.level;
  if (asked.kind.table && asked.kind.table->level_column < 0 && !level.empty() && asked.sweeps.empty() &&
      !asked.base.was_set(level)) {
    throw InputError(fmt::format(
        "the level '{0}' is a parameter, so it needs values: 'levels' in the file, or `sweep={0}=A,B`",
        level));
  }
  require_one_command(ranks, asked, request, {});
  std::unique_ptr<EnsembleFolder> folder;
  ranks.on_the_first([&] {
    folder = std::make_unique<EnsembleFolder>(request.folder, asked, request.force);
    return std::vector<double>();
  });
  const Design design = design_to_go_on(folder.get(), asked, ranks, listener);
  Runner runner(ranks, request.resources, batch_to_go_on(folder.get(), request.batch, ranks, listener),
                request.saves_traces ? Trace::kToTheDecision : Trace::kNone, listener);
  runner.plan(design);

  std::unique_ptr<TrialLog> trial_log;
  const std::vector<double> done = ranks.on_the_first([&] {
    const io::Json more{{"trace", request.saves_traces ? io::Json(true) : io::Json()}, {"match", nullptr}};
    folder->open(design, more, runner, files_of(request), request.inputs);
    trial_log = std::make_unique<TrialLog>(design, request.folder, request.saves_traces);
    announce(design, runner, trial_log->done(), listener);
    return std::vector{static_cast<double>(trial_log->done())};
  });
  runner.play(design, static_cast<std::int64_t>(done[0]), [&](const std::vector<Outcome>& outcomes) {
    ranks.on_the_first([&] {
      trial_log->append(outcomes);
      listener.progress(trial_log->done(), design.total());
      return std::vector<double>();
    });
  });
  if (ranks.rank() > 0) return {};
  trial_log->close();
  Finished finished = write_curves(design, trial_log->sums(), request.fit, request.folder);
  folder->mark_complete();
  return finished;
}

}  // namespace

Finished with_ranks(const Request& request, const Listener& listener,
                    const std::function<Finished(const Ranks&)>& work) {
  const Ranks ranks(request.alone);
  const std::string advice = ranks.unjoined_tasks_advice();
  if (!advice.empty()) listener.warn(advice);
  try {
    return work(ranks);
  } catch (const io::FolderInUse& error) {
    throw InputError(error.what() + (advice.empty() ? "" : "; " + advice));
  }
}

Finished run_ensemble(const Design& asked, const Request& request, const Listener& listener) {
  return with_ranks(request, listener,
                    [&](const Ranks& ranks) { return run_shared(asked, request, ranks, listener); });
}

}  // namespace bipole::trials
