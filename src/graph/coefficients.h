#pragma once

#include "graph/graph.h"
#include "runtime/parameter_changes.h"
#include "runtime/workspace.h"

namespace bipole::compiler {

/// The numbers in a model's kernels that vary with its parameters. They lie in the back end's memory, in rows
/// with a column for each trial, so a change of a parameter is one upload.
class Coefficients {
 public:
  Coefficients(const Graph& graph, int trials, Workspace& workspace);

  /// Consecutive rows. While memory is only planned, they have no address.
  const float* rows(const std::vector<Scalar>& scalars) { return add(scalars, of_each_trial_); }
  /// The same with one column, for numbers that the trials share.
  const float* for_all_trials(const std::vector<Scalar>& scalars) { return add(scalars, of_all_trials_); }
  Coefficient of(const Scalar& scalar);

  /// Whether the kernels that were chosen suit these values. `own` takes the place of `common`. Throws
  /// InputError if they fail a `require` of the file.
  bool accept(const Parameters& common, const TrialValues& own) const;
  void upload(const Parameters& common, const TrialValues& own);

  Formulas formulas;

 private:
  struct Table {
    float* data;
    std::size_t room;  ///< in rows
    std::vector<Scalar> rows{};
  };
  struct Tables {
    int columns;
    std::vector<Table> all{};
    std::map<std::vector<Scalar>, const float*> known{};
  };
  const float* add(const std::vector<Scalar>& scalars, Tables& tables);
  /// Calls `visit` with each run of trials that have equal values, and with those of the formulas.
  template <class Visit>
  void for_each_run(const Parameters& common, const TrialValues& own, const Visit& visit) const;

  std::vector<std::pair<Scalar, Requirement>> requirements_;
  int trials_;
  Workspace& workspace_;
  Tables of_each_trial_{trials_}, of_all_trials_{1};
};

}  // namespace bipole::compiler
