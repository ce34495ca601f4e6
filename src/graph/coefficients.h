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
  const float* rows(const std::vector<Scalar>& scalars);
  Coefficient of(const Scalar& scalar);

  /// Whether the kernels that were chosen suit these values. `own` takes the place of `common`. Throws
  /// InputError if they fail a `require` of the file.
  bool accept(const Parameters& common, const TrialValues& own) const;
  void upload(const Parameters& common, const TrialValues& own);

  Formulas formulas;

 private:
  struct Table {
    float* data;
    std::vector<Scalar> rows;
  };
  /// Calls `visit` with each run of trials that have equal values, and with those of the formulas.
  template <class Visit>
  void for_each_run(const Parameters& common, const TrialValues& own, const Visit& visit) const;

  std::vector<std::pair<Scalar, Requirement>> requirements_;
  int trials_;
  Workspace& workspace_;
  std::vector<Table> tables_;
  std::map<std::vector<Scalar>, const float*> known_;
};

}  // namespace bipole::compiler
