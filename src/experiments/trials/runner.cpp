#include "experiments/trials/runner.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "bipole/error.h"
#include "runtime/names.h"

namespace bipole::trials {
namespace {

std::vector<double> packed(const std::vector<Outcome>& outcomes) {
  std::vector<double> values;
  for (const Outcome& outcome : outcomes) {
    values.insert(values.end(), {static_cast<double>(outcome.choice), outcome.reaction_time,
                                 outcome.is_forced ? 1.0 : 0.0});
    for (const std::vector<float>* list : {&outcome.evidence, &outcome.trace}) {
      values.push_back(static_cast<double>(list->size()));
      values.insert(values.end(), list->begin(), list->end());
    }
  }
  return values;
}

std::vector<Outcome> unpacked(const std::vector<double>& values) {
  std::vector<Outcome> outcomes;
  for (auto next = values.begin(); next != values.end();) {
    Outcome& outcome = outcomes.emplace_back();
    outcome.choice = static_cast<int>(*next++);
    outcome.reaction_time = *next++;
    outcome.is_forced = *next++ != 0;
    for (std::vector<float>* list : {&outcome.evidence, &outcome.trace}) {
      const auto size = static_cast<std::ptrdiff_t>(*next++);
      list->assign(next, next + size);
      next += size;
    }
  }
  return outcomes;
}

Interrupted interruption_at(std::int64_t trial) {
  return Interrupted(fmt::format("interrupted at trial {}; the same command resumes", trial));
}

/// Trials with the same one can use the same wiring.
std::vector<std::int64_t> key_of(const Design& design, std::int64_t trial, const Wiring& wiring) {
  std::vector<std::int64_t> key{trial / design.trials / design.rows(), wiring.batch};
  if (design.kind.table) {
    const StimulusTable::Row& row = design.kind.table->rows[wiring.row];
    key.insert(key.end(), {row.width, row.height});
  }
  return key;
}

}  // namespace

Batch::Batch(const ExperimentKind& kind, const Parameters& parameters, const Wiring& wiring, Backend& backend)
    : size_(wiring.batch),
      workspace_(backend, Workspace::Mode::kAllocate),
      experiment_(kind.wire(parameters, wiring, workspace_)) {
  workspace_.commit();
}

Runner::Runner(const Ranks& ranks, const Resources& resources, int batch, Trace trace,
               const Listener& listener)
    : ranks_(ranks), resources_(resources), wanted_(batch), trace_(trace), listener_(listener) {
  const std::vector<double> gpus = ranks.together([&] {
    backend_ = make_backend(resources, ranks.local_rank());
    return std::vector{static_cast<double>(backend_->gpu_identity())};
  });
  require_one_kind_of_backend();
  sharers_ = static_cast<int>(std::ranges::count(gpus, gpus[ranks.rank()]));
}

void Runner::require_one_kind_of_backend() const {
  const std::vector<double> has_gpu =
      ranks_.together([&] { return std::vector{backend_->gpu() < 0 ? 0.0 : 1.0}; });
  if (std::ranges::min(has_gpu) != std::ranges::max(has_gpu))
    throw InputError("some ranks have a GPU and some do not; choose one with `backend`");
}

Wiring Runner::wiring_at(const Design& design, std::int64_t trial, int batch) const {
  const Design::Stretch stretch = design.stretch_of(trial);
  return {.preset = design.preset,
          .batch = static_cast<int>(std::min<std::int64_t>(batch, stretch.end - stretch.first)),
          .row = design.row(trial / design.trials),
          .trials_per_row = design.trials,
          .trace = trace_};
}

int Runner::largest_batch(const Design& design) const {
  constexpr std::int64_t kLargestOnGpu = 4096;
  // Batches of this size keep the back end busy. Larger ones would only be saved less often.
  constexpr std::size_t kLargeOnCpu = 512 << 20, kLargeOnGpu = std::size_t{2} << 30;
  const bool on_cpu = backend_->gpu() < 0;
  const std::size_t cap = resources_.max_memory,
                    free = backend_->available_memory() / 10 * 8 / (on_cpu ? 1 : sharers_);
  const std::size_t limit = cap > 0 ? std::min(cap, free) : free;
  std::int64_t longest = 0;
  for (std::int64_t trial = 0; trial < design.total(); trial = design.stretch_of(trial).end)
    longest = std::max(longest, design.stretch_of(trial).end - trial);
  std::int64_t wanted =
      on_cpu ? std::int64_t{design.kind.trials_per_thread} * backend_->threads() : kLargestOnGpu;
  if (wanted_ > 0) wanted = wanted_;
  if (design.kind.table) wanted = std::min(wanted, design.kind.table->rows_at_once() * design.trials);
  auto batch = static_cast<int>(std::min(wanted, longest));

  std::set<std::vector<std::int64_t>> planned;
  for (std::int64_t trial = 0; trial < design.total();) {
    if (listener_.stop_requested()) throw Interrupted("interrupted before the first trial");
    const Wiring wiring = wiring_at(design, trial, batch);
    if (!planned.insert(key_of(design, trial, wiring)).second) {
      trial = design.stretch_of(trial).end;
      continue;
    }
    Workspace plan(*backend_, Workspace::Mode::kPlan, cap);
    const std::unique_ptr<Experiment> experiment =
        design.kind.wire(design.parameters(trial / design.trials), wiring, plan);
    plan.commit();
    const bool may_shrink = wanted_ == 0 && wiring.batch > 1;
    const std::size_t room = may_shrink ? std::min(limit, on_cpu ? kLargeOnCpu : kLargeOnGpu) : limit;
    if (plan.bytes() <= room) continue;
    if (!may_shrink) {
      throw InputError(fmt::format(
          "a batch of {} needs {} of memory, but {} can be used; lower `batch` or raise `max_memory`",
          wiring.batch, format_bytes(static_cast<double>(plan.bytes())),
          format_bytes(static_cast<double>(limit))));
    }
    batch = std::clamp(static_cast<int>(wiring.batch * room / plan.bytes()), 1, wiring.batch - 1);
    if (batch > backend_->threads()) batch -= batch % backend_->threads();
  }
  // Batches of equal size waste the least at a stretch's end.
  const auto trials = static_cast<int>(longest);
  return wanted_ > 0 || on_cpu ? batch : divide_up(trials, divide_up(trials, batch));
}

void Runner::plan(const Design& design) {
  const std::vector<double> offers = ranks_.together([&] {
    int largest = 0;
    plan_with_fallback(backend_, [&] { largest = largest_batch(design); });
    return std::vector{static_cast<double>(largest)};
  });
  require_one_kind_of_backend();
  backend_->fallback_threads.reset();  // a later plan must not move an ensemble that has begun
  batch_ = static_cast<int>(std::ranges::min(offers));
}

void Runner::play(const Design& design, std::int64_t first,
                  const std::function<void(std::vector<Outcome>)>& take) {
  const auto end_of_batch = [&](std::int64_t start) {
    return start == design.total() ? start : std::min(start + batch_, design.stretch_of(start).end);
  };
  std::unique_ptr<Batch> wired;
  std::vector<std::int64_t> wired_for;
  // In each round the ranks take consecutive batches.
  for (std::int64_t done = first; done < design.total();) {
    std::vector<Outcome> outcomes = unpacked(ranks_.together([&] {
      if (listener_.stop_requested()) throw interruption_at(done);
      std::int64_t start = done;
      for (int rank = 0; rank < ranks_.rank(); ++rank) start = end_of_batch(start);
      if (start == design.total()) return std::vector<double>();
      const Wiring wiring = wiring_at(design, start, batch_);
      if (key_of(design, start, wiring) != wired_for) {
        wired.reset();
        wired =
            std::make_unique<Batch>(design.kind, design.parameters(start / design.trials), wiring, *backend_);
        wired->interrupt_if(listener_.stop_requested);
        wired_for = key_of(design, start, wiring);
      }
      try {
        return packed(wired->run(start, static_cast<int>(end_of_batch(start) - start)));
      } catch (const Interrupted&) {
        throw interruption_at(done);
      }
    }));
    done += std::ssize(outcomes);
    take(std::move(outcomes));
  }
}

std::string Runner::describe() const {
  return fmt::format("in batches of {}, on {} ({}){}", batch_, backend_->gpu() < 0 ? "the CPU" : "CUDA",
                     backend_->device(), ranks_.count() > 1 ? fmt::format(", {} ranks", ranks_.count()) : "");
}

}  // namespace bipole::trials
