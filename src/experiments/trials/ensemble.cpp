#include "experiments/trials/ensemble.h"

#include <fmt/format.h>

#include <algorithm>

#include "bipole/error.h"
#include "engine/names.h"
#include "experiments/trials/ensemble_folder.h"
#include "experiments/trials/ranks.h"

namespace bipole::trials {
namespace {

std::size_t planned_bytes(const Design& design, std::int64_t condition, int batch, Backend& backend) {
  Workspace plan(backend, Workspace::Mode::kPlan);
  const std::unique_ptr<Experiment> experiment = design.kind.wire(design.parameters(condition), batch, plan);
  plan.commit();
  return plan.bytes();
}

/// Plans every condition, which also finds a bad one before any trial is run.
int batch_size(const Design& design, const Request& request, Backend& backend) {
  constexpr std::int64_t kLargest = 4096;
  const std::size_t cap = request.resources.max_memory, free = backend.available_memory() / 10 * 8;
  const std::size_t limit = cap > 0 ? std::min(cap, free) : free;
  const std::int64_t wanted = request.batch > 0         ? request.batch
                              : backend.name() == "cpu" ? design.kind.trials_per_thread * backend.threads()
                                                        : kLargest;
  auto batch = static_cast<int>(std::min(wanted, design.trials));
  for (std::int64_t condition = 0; condition < design.conditions(); ++condition) {
    for (std::size_t needed = 0; (needed = planned_bytes(design, condition, batch, backend)) > limit;) {
      if (batch == 1 || request.batch > 0) {
        throw InputError(fmt::format(
            "a batch of {} needs {} of memory, but {} can be used; lower `batch` or raise `max_memory`",
            batch, format_bytes(static_cast<double>(needed)), format_bytes(static_cast<double>(limit))));
      }
      batch = std::clamp(static_cast<int>(batch * limit / needed), 1, batch - 1);
    }
  }
  // Batches of equal size waste the least at a condition's end.
  const auto trials = static_cast<int>(design.trials);
  return request.batch > 0 || backend.name() == "cpu" ? batch : divide_up(trials, divide_up(trials, batch));
}

/// Runs `work` on every rank and shares what it returns. If it fails anywhere, it fails everywhere, so that
/// no rank is left waiting.
std::vector<double> together(const Ranks& ranks, const std::function<std::vector<double>()>& work) {
  enum Status { kDone, kFailed, kBadInput, kInterrupted };
  std::vector<double> own;
  std::exception_ptr failure;
  Status status = kDone;
  try {
    own = work();
  } catch (const std::exception& error) {
    failure = std::current_exception();
    status = dynamic_cast<const InputError*>(&error) != nullptr    ? kBadInput
             : dynamic_cast<const Interrupted*>(&error) != nullptr ? kInterrupted
                                                                   : kFailed;
  }
  const double worst = std::ranges::max(ranks.share({static_cast<double>(status)}));
  if (failure) std::rethrow_exception(failure);
  if (worst == static_cast<double>(kBadInput)) throw InputError("another rank refused the run");
  if (worst == static_cast<double>(kInterrupted)) throw Interrupted("another rank was interrupted");
  if (worst == static_cast<double>(kFailed)) throw std::runtime_error("another rank failed");
  return ranks.share(own);
}

/// Opens the folder on the first rank, and tells every rank what the ensemble inherits.
Inheritance open_folder(std::optional<EnsembleFolder>& folder, const Design& asked, const Request& request,
                        const Ranks& ranks, const Listener& listener) {
  const std::string advice = ranks.unjoined_tasks_advice();
  if (!advice.empty()) listener.warn(advice);
  return {.kept = together(ranks, [&] {
            if (ranks.rank() > 0) return std::vector<double>(1 + asked.kind.earlier_rules.size());
            return folder.emplace(request.folder, asked, request.force).inheritance().kept;
          })};
}

Finished run_shared(const Design& asked, const Request& request, const Ranks& ranks,
                    const Listener& listener) {
  std::optional<EnsembleFolder> folder;
  const Inheritance inheritance = open_folder(folder, asked, request, ranks, listener);
  const Design design = inheritance.applied_to(asked);
  const bool leader = ranks.rank() == 0;
  const auto earlier_batch = static_cast<int>(
      together(ranks, [&] { return std::vector{leader ? folder->earlier_batch() : 0.0}; })[0]);
  Request sized = request;
  if (request.batch == 0) sized.batch = earlier_batch;
  if (leader && earlier_batch > 0 && sized.batch != earlier_batch) {
    listener.warn(
        fmt::format("the ensemble began in batches of {}; on a GPU another `batch` may change the last bits",
                    earlier_batch));
  }
  std::unique_ptr<Backend> backend;
  const std::vector<double> offers = together(ranks, [&] {
    fit({}, request.fit);  // checks the options now, not after the last trial
    backend = make_backend(request.resources, ranks.local_rank());
    return std::vector{backend->name() == "cpu" ? 0.0 : 1.0,
                       static_cast<double>(batch_size(design, sized, *backend))};
  });
  auto batch = static_cast<int>(offers[1]);
  for (std::size_t i = 0; i < offers.size(); i += 2) {
    if (offers[i] != offers[0])
      throw InputError("some ranks have a GPU and some do not; choose one with `backend`");
    batch = std::min(batch, static_cast<int>(offers[i + 1]));
  }
  std::unique_ptr<TrialLog> trial_log;
  auto done = static_cast<std::int64_t>(together(ranks, [&] {
    if (!leader) return std::vector{0.0};
    folder->open(design, backend->name(), batch, request.inputs);
    trial_log = std::make_unique<TrialLog>(design, request.folder / "trials.csv");
    return std::vector{static_cast<double>(trial_log->done())};
  })[0]);
  if (leader) {
    listener.note(fmt::format("{} ({}), {} trials in batches of {}, on {} ({}){}{}", design.kind.name,
                              design.preset, design.total(), batch,
                              backend->name() == "cpu" ? "the CPU" : "CUDA", backend->device(),
                              ranks.count() > 1 ? fmt::format(", {} ranks", ranks.count()) : "",
                              done > 0 ? fmt::format("; resuming at trial {}", done) : ""));
    if (!backend->why_no_gpu.empty()) listener.note("no GPU is used: " + backend->why_no_gpu);
    if (const std::vector<std::string> kept = inheritance.names(design.kind); !kept.empty()) {
      listener.warn(
          fmt::format("an earlier version began this ensemble, so it goes on with that version's setting of "
                      "'{}'; `force` starts it again with today's",
                      fmt::join(kept, "' and '")));
    } else if (design.omits_usual_sweep) {
      listener.note("the key of the usual sweep has been set, so nothing is swept");
    }
    listener.progress(done, design.total());
  }

  // A batch ends with its condition. In each round the ranks take consecutive batches.
  const auto end_of_batch = [&](std::int64_t first) {
    return std::min({first + batch, (first / design.trials + 1) * design.trials, design.total()});
  };
  std::unique_ptr<Batch> wired;
  for (std::int64_t wired_condition = -1; done < design.total();) {
    const std::vector<double> shared = together(ranks, [&] {
      if (listener.stop_requested())
        throw Interrupted(fmt::format("interrupted at trial {}; the same command resumes", done));
      std::int64_t first = done;
      for (int rank = 0; rank < ranks.rank(); ++rank) first = end_of_batch(first);
      if (first == design.total()) return std::vector<double>(std::size_t{2} * batch);
      if (first / design.trials != wired_condition) {
        wired_condition = first / design.trials;
        wired.reset();
        wired = std::make_unique<Batch>(design.kind, design.parameters(wired_condition), batch, *backend);
      }
      std::vector<double> values;
      for (const Outcome& outcome : wired->run(first))
        values.insert(values.end(), {static_cast<double>(outcome.choice), outcome.reaction_time});
      return values;
    });
    std::vector<Outcome> outcomes;
    for (int rank = 0; rank < ranks.count(); ++rank) {
      const double* values = &shared[std::size_t{2} * batch * rank];
      for (const std::int64_t end = end_of_batch(done); done < end; ++done, values += 2)
        outcomes.push_back({static_cast<Outcome::Choice>(static_cast<int>(values[0])), values[1]});
    }
    together(ranks, [&] {
      if (leader) trial_log->append(outcomes);
      return std::vector{0.0};
    });
    if (leader) listener.progress(done, design.total());
  }
  if (!leader) return {};
  Finished finished = write_curves(design, trial_log->sums(), request.fit, request.folder);
  folder->mark_complete();
  return finished;
}

}  // namespace

Batch::Batch(const Kind& kind, const Parameters& parameters, int size, Backend& backend)
    : workspace_(backend, Workspace::Mode::kAllocate), experiment_(kind.wire(parameters, size, workspace_)) {
  workspace_.commit();
}

Finished run_ensemble(const Design& asked, const Request& request, const Listener& listener) {
  const Ranks ranks(request.alone);
  try {
    return run_shared(asked, request, ranks, listener);
  } catch (const io::FolderInUse& error) {
    const std::string advice = ranks.unjoined_tasks_advice();
    throw InputError(error.what() + (advice.empty() ? "" : "; " + advice));
  }
}

}  // namespace bipole::trials
