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

std::array<int, 3> sizes_of(const Design& design, const Wiring& wiring) {
  if (!design.kind.table) return {wiring.batch, 0, 0};
  const StimulusTable::Row& row = design.kind.table->rows[wiring.row];
  return {wiring.batch, row.width, row.height};
}

}  // namespace

Batch::Batch(const ExperimentKind& kind, const Parameters& parameters, const Wiring& wiring, Backend& backend)
    : size_(wiring.batch),
      workspace_(backend, Workspace::Mode::kAllocate),
      experiment_(kind.task, parameters, wiring, workspace_) {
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

std::pair<std::int64_t, std::int64_t> Runner::stretch_of(const Design& design, std::int64_t trial) const {
  const std::int64_t condition = trial / design.trials, top = condition - design.row(condition);
  if (design.kind.table) {
    const StimulusTable::Row& own = design.kind.table->rows[design.row(condition)];
    if (own.end_alike - own.first_alike < design.rows())
      return {(top + own.first_alike) * design.trials, (top + own.end_alike) * design.trials};
  }
  const auto next = groups_.upper_bound(condition / design.rows());
  const std::int64_t each = design.rows() * design.trials;
  return {*std::prev(next) * each, *next * each};
}

Wiring Runner::wiring_at(const Design& design, std::int64_t trial, int batch) const {
  const auto [first, end] = stretch_of(design, trial);
  Wiring wiring{.preset = design.preset,
                .batch = static_cast<int>(std::min<std::int64_t>(batch, end - first)),
                .row = design.row(trial / design.trials),
                .trials_per_row = design.trials,
                .trace = trace_,
                .varied = {design.free.begin(), design.free.end()}};
  for (const Design::Sweep& sweep : design.sweeps) wiring.varied.insert(sweep.key);
  return wiring;
}

int Runner::largest_batch(const Design& design) {
  constexpr std::int64_t kLargestOnGpu = 4096;
  // Batches of this size keep the back end busy. Larger ones would only be saved less often.
  constexpr std::size_t kLargeOnCpu = 512 << 20, kLargeOnGpu = std::size_t{2} << 30;
  const bool on_cpu = backend_->gpu() < 0;
  const std::size_t cap = resources_.max_memory,
                    free = backend_->available_memory() / 10 * 8 / (on_cpu ? 1 : sharers_);
  const std::size_t limit = cap > 0 ? std::min(cap, free) : free;
  std::int64_t wanted = on_cpu
                            ? std::int64_t{design.kind.task->stimuli.trials_per_thread} * backend_->threads()
                            : kLargestOnGpu;
  if (wanted_ > 0) wanted = wanted_;
  if (design.kind.table) wanted = std::min(wanted, design.kind.table->rows_at_once() * design.trials);
  auto batch = static_cast<int>(std::min(wanted, design.total()));
  std::int64_t longest = 0;
  groups_ = {0, design.settings()};
  std::set<std::pair<std::int64_t, std::array<int, 3>>> planned;
  for (std::int64_t trial = 0; trial < design.total();) {
    if (listener_.stop_requested()) throw Interrupted("interrupted before the first trial");
    const std::int64_t setting = trial / design.trials / design.rows(),
                       group = *std::prev(groups_.upper_bound(setting));
    const Wiring wiring = wiring_at(design, trial, batch);
    if (!planned.emplace(group, sizes_of(design, wiring)).second) {
      longest = std::max(longest, stretch_of(design, trial).second - trial);
      trial = stretch_of(design, trial).second;
      continue;
    }
    Workspace plan(*backend_, Workspace::Mode::kPlan, cap);
    const Experiment experiment(design.kind.task, design.parameters(trial / design.trials), wiring, plan);
    plan.commit();
    std::int64_t end = setting + 1;
    while (end < *groups_.upper_bound(setting) && experiment.accepts(design.parameters(end * design.rows())))
      ++end;
    groups_.insert(end);
    // What has fitted also fits the shorter stretch that this may leave.
    const Wiring shorter = wiring_at(design, trial, batch);
    const bool may_shrink = wanted_ == 0 && wiring.batch > 1;
    const std::size_t room = may_shrink ? std::min(limit, on_cpu ? kLargeOnCpu : kLargeOnGpu) : limit;
    if (plan.bytes() <= room) planned.emplace(group, sizes_of(design, shorter));
    if (plan.bytes() <= room || shorter.batch < wiring.batch) continue;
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
  batch = std::min(batch, trials);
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

/// A search may have moved the parameters since the groups were found, so a batch can still need several
/// wirings.
std::vector<Outcome> Runner::run_batch(const Design& design, std::int64_t first, std::int64_t end) {
  const Wiring wiring = wiring_at(design, first, batch_);
  std::vector<Outcome> outcomes;
  while (first < end) {
    const Parameters common = design.parameters(first / design.trials);
    if (!wired_ || wired_for_ != sizes_of(design, wiring) || !wired_->experiment().accepts(common)) {
      wired_.reset();
      wired_ = std::make_unique<Batch>(design.kind, common, wiring, *backend_);
      wired_->interrupt_if(listener_.stop_requested);
      wired_for_ = sizes_of(design, wiring);
    }
    const std::int64_t each = design.rows() * design.trials;
    std::int64_t last = (first / each + 1) * each;
    while (last < end && wired_->experiment().accepts(design.parameters(last / design.trials))) last += each;
    last = std::min(last, end) - 1;
    TrialValues own;
    for (std::size_t sweep = 0; sweep < design.sweeps.size() && last / each > first / each; ++sweep) {
      std::vector<Parameters::Value>& values = own[design.sweeps[sweep].key];
      for (int trial = 0; trial < wiring.batch; ++trial)
        values.push_back(design.value(std::min(first + trial, last) / design.trials, sweep));
    }
    wired_->experiment().set(common, own);
    std::ranges::move(wired_->run(first, static_cast<int>(last + 1 - first)), std::back_inserter(outcomes));
    first = last + 1;
  }
  return outcomes;
}

void Runner::play(const Design& design, std::int64_t first,
                  const std::function<void(std::vector<Outcome>)>& take) {
  const auto end_of_batch = [&](std::int64_t start) {
    return start == design.total() ? start : std::min(start + batch_, stretch_of(design, start).second);
  };
  // In each round the ranks take consecutive batches.
  for (std::int64_t done = first; done < design.total();) {
    std::vector<Outcome> outcomes = unpacked(ranks_.together([&] {
      if (listener_.stop_requested()) throw interruption_at(done);
      std::int64_t start = done;
      for (int rank = 0; rank < ranks_.rank(); ++rank) start = end_of_batch(start);
      if (start == design.total()) return std::vector<double>();
      try {
        return packed(run_batch(design, start, end_of_batch(start)));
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
