#pragma once

#include "experiments/match/subject.h"
#include "experiments/trials/runner.h"

namespace bipole::match {

/// What the model does at a subject's points. Every call uses the same stimuli and noise, so results differ
/// only by the parameters. If only the observer's have changed, the model does not run again.
class Predictor {
 public:
  /// `point_of` is from `points_of_conditions`. `runner` must keep the traces that `trace_for` names.
  Predictor(const Subject& subject, std::vector<int> point_of, trials::Runner& runner,
            const Listener& listener);

  static trials::Trace trace_for(const trials::ExperimentKind& kind);
  bool must_run_the_model(const trials::Design& design) const;
  /// The designs differ only in their `base`. The runner must have planned one that the model must run for.
  std::vector<Sums> operator()(const trials::Design& design);

 private:
  void run_model(const trials::Design& design);
  void observe(const trials::Design& design, std::int64_t first, int count, std::vector<Sums>& sums) const;
  void add(const trials::Design& design, std::int64_t trial, const trials::Outcome& outcome,
           std::vector<Sums>& sums) const;

  const Subject& subject_;
  std::vector<int> point_of_;
  trials::Runner& runner_;
  const Listener& listener_;
  std::string run_with_;  // the parameters that the outcomes came from
  std::vector<trials::Outcome> outcomes_;
};

}  // namespace bipole::match
