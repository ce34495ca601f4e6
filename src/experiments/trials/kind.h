// All that an ensemble knows of an experiment, whether it is built in or a user's file.
#pragma once

#include "bipole/fit.h"
#include "experiments/trials/task.h"

namespace bipole::trials {

struct ExperimentKind {
  std::string name;
  std::vector<std::string> presets;  ///< the default first
  std::function<Parameters(const std::string& preset)> parameters;
  std::shared_ptr<const Task> task;
  std::string default_sweep{};  ///< as after --sweep

  std::vector<std::string> answers{"target", "other"};
  /// From 1, or Outcome::kNone.
  std::function<int(std::int64_t trial, int row)> right_answer = [](std::int64_t, int) { return 1; };
  bool varies_answer = false;  ///< from trial to trial, with no table to say so
  std::shared_ptr<const StimulusTable> table{};
  std::string level{};            ///< the column or the parameter that the curve runs over
  std::vector<std::string> by{};  ///< the keys of a built-in stimulus that tell a subject's curves apart
  std::map<std::string, std::string> columns{};  ///< see ExperimentFile
  int curve_answer = Outcome::kNone;  ///< the curve is this answer's share, and otherwise the share correct
  std::vector<SourceFile> sources{};

  /// Checked; an empty name means the default.
  std::string preset(const std::string& chosen) const;
  FitOptions usual_fit() const;
  std::string share_name() const;
};

/// An experiment's name or path, and what goes with it.
struct Choice {
  std::string name;
  std::optional<std::string> text{};  ///< of a file that is not on a disk
  TableSource stimuli{};              ///< a table in the place of the file's own
  io::ReadOptions reading{};
  bool only_parameters = false;  ///< no stimulus is read, and nothing can be wired
};

ExperimentKind load_kind(const Choice& choice, const Listener& listener = {});
/// The names of the built-in experiments, each with its question.
std::vector<std::pair<std::string, std::string>> summaries();
/// The file of a built-in experiment.
std::string experiment_text(const std::string& name);

}  // namespace bipole::trials
