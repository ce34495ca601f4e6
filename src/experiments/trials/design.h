#pragma once

#include "experiments/trials/kind.h"

namespace bipole::trials {

/// What an ensemble is. A setting is a combination of the swept values, the last key changing fastest. A
/// condition is a setting with one row of the table, if there is one. Trials are numbered through all
/// conditions.
class Design {
 public:
  /// Each sweep is KEY=A,B,C; a list is written [A,B], and a range FIRST:LAST:STEP. Every value is checked
  /// here. Without `sweep_texts` the experiment's usual sweep is taken, unless its key has been set.
  Design(const ExperimentKind& experiment, std::string preset_name, Parameters fixed,
         const std::optional<std::vector<std::string>>& sweep_texts, std::int64_t trials_each);

  /// As in KEY=A,B,C.
  void add_sweep(const std::string& text);

  /// In the place of sweeps: the settings that the rows list, each with a text for each key.
  void list_settings(const std::vector<std::string>& keys, const std::vector<std::vector<std::string>>& rows);

  struct Sweep {
    std::string key;
    std::vector<Parameters::Value> values;
  };

  int rows() const { return kind.table ? static_cast<int>(kind.table->rows.size()) : 1; }
  std::int64_t conditions() const { return settings_ * rows(); }
  std::int64_t settings() const { return settings_; }
  std::int64_t total() const { return conditions() * trials; }
  int row(std::int64_t condition) const { return static_cast<int>(condition % rows()); }
  const Parameters::Value& value(std::int64_t condition, std::size_t sweep) const;
  Parameters parameters(std::int64_t condition) const;
  int right_answer(std::int64_t trial) const { return kind.right_answer(trial, row(trial / trials)); }
  /// Throws InputError if a column of the table has a parameter's name, and so might be meant to set it.
  void check_columns() const;
  /// Whether any trial can have a reaction time.
  bool is_timed() const;

  const ExperimentKind& kind;
  std::string preset;
  Parameters base;
  std::vector<Sweep> sweeps;
  std::int64_t trials;
  std::vector<std::string> free{};  ///< the keys that a search will change
  bool omits_usual_sweep = false;   ///< only because its key has been set

 private:
  std::int64_t settings_ = 1;
  bool is_listed_ = false;
};

/// A value as it stands in a table or a legend.
std::string to_label(const Parameters::Value& value);

}  // namespace bipole::trials
