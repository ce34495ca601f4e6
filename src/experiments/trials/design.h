#pragma once

#include "experiments/trials/experiment.h"

namespace bipole::trials {

/// What an ensemble is: every combination of the swept values, the last key changing fastest, and so many
/// trials of each. Trials are numbered through all conditions.
class Design {
 public:
  /// Each sweep is KEY=A,B,C; a list is written [A,B]. Every value is checked here. Without `sweep_texts` the
  /// experiment's usual sweep is taken, unless its key has been set.
  Design(const Kind& experiment, std::string preset_name, Parameters fixed,
         const std::optional<std::vector<std::string>>& sweep_texts, std::int64_t trials_each);

  /// As in KEY=A,B,C.
  void add_sweep(const std::string& text);

  struct Sweep {
    std::string key;
    std::vector<Parameters::Value> values;
  };

  std::int64_t conditions() const { return conditions_; }
  std::int64_t total() const { return conditions_ * trials; }
  const Parameters::Value& value(std::int64_t condition, std::size_t sweep) const;
  Parameters parameters(std::int64_t condition) const;

  const Kind& kind;
  std::string preset;
  Parameters base;
  std::vector<Sweep> sweeps;
  std::int64_t trials;
  bool omits_usual_sweep = false;  ///< only because its key has been set

 private:
  std::int64_t conditions_ = 1;
};

/// A value as it stands in a table or a legend.
std::string to_label(const Parameters::Value& value);

}  // namespace bipole::trials
