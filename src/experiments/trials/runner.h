#pragma once

#include "bipole/resources.h"
#include "experiments/trials/design.h"
#include "experiments/trials/experiment.h"
#include "experiments/trials/ranks.h"

namespace bipole::trials {

/// An experiment, wired for batches of one size.
class Batch {
 public:
  Batch(const ExperimentKind& kind, const Parameters& parameters, const Wiring& wiring, Backend& backend);
  /// Without a `count`, the batch is full.
  std::vector<Outcome> run(std::int64_t first_trial, int count = 0) {
    return experiment_.run(first_trial, count > 0 ? count : size_);
  }

  void interrupt_if(std::function<bool()> stop_requested) {
    workspace_.interrupt_if(std::move(stop_requested));
  }
  Experiment& experiment() { return experiment_; }
  std::size_t bytes() const { return workspace_.bytes(); }

 private:
  int size_;
  Workspace workspace_;
  Experiment experiment_;
};

/// Shares a design's trials among the ranks, in batches. Every rank makes the same calls.
class Runner {
 public:
  /// A `batch` of 0 lets the memory decide.
  Runner(const Ranks& ranks, const Resources& resources, int batch, Trace trace, const Listener& listener);

  /// Settles the batch. It plans every condition, which also finds a bad one before any trial is run.
  void plan(const Design& design);
  /// Runs the planned design from trial `first` on. `take` gets the outcomes in order, on every rank.
  void play(const Design& design, std::int64_t first, const std::function<void(std::vector<Outcome>)>& take);

  int batch() const { return batch_; }
  Backend& backend() { return *backend_; }
  /// As in "in batches of 8, on the CPU (AVX2, 2 threads)".
  std::string describe() const;

 private:
  /// From the first trial to the end of those that can share a batch with this one.
  std::pair<std::int64_t, std::int64_t> stretch_of(const Design& design, std::int64_t trial) const;
  Wiring wiring_at(const Design& design, std::int64_t trial, int batch) const;
  int largest_batch(const Design& design);
  std::vector<Outcome> run_batch(const Design& design, std::int64_t first, std::int64_t end);
  void require_one_kind_of_backend() const;

  const Ranks& ranks_;
  Resources resources_;
  int wanted_;
  Trace trace_;
  const Listener& listener_;
  std::unique_ptr<Backend> backend_;
  int sharers_ = 1;  ///< the ranks on this rank's GPU
  int batch_ = 0;
  /// A group is a run of settings that one wiring serves. These are their first settings, and the end.
  std::set<std::int64_t> groups_;
  std::unique_ptr<Batch> wired_;
  std::array<int, 3> wired_for_{};  ///< the batch, and the frames' size if a table gives it
};

}  // namespace bipole::trials
