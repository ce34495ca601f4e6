// An experiment file as plain data. docs/experiment-files.md describes the format.
#pragma once

#include "models/looking.h"

namespace bipole::trials {

struct ExperimentFile {
  /// The value of a key; empty if the file does not have it.
  using Text = compiler::Definition;

  std::string about;
  Text model, preset;
  Text stimuli, stimulus;  ///< a table, or else a built-in one
  Text answer;             ///< the right one, for a built-in stimulus that does not say
  Text level, curve;
  std::vector<double> levels;
  std::vector<std::string> by;
  std::vector<compiler::Setting> settings;
  std::optional<std::vector<std::string>> compared;  ///< the keys of [reference], if there is one
  std::map<std::string, std::string> columns;       ///< of a subject's table, by the keys that they stand for
  std::vector<Formula> measures;                    ///< of `tune`, which has no file
  std::vector<std::pair<std::string, Text>> feeds;  ///< an equation of the model, and the signal in its place

  std::vector<std::string> answers;  ///< none if one formula is compared between two intervals
  /// Its outputs are the formulas of the evidence and then, if the model decides, the step at which it did.
  compiler::Description readout;
  bool decides_itself = false;
  int evidence_line = 0;

  int intervals() const { return answers.empty() ? 2 : 1; }
};

/// Arrays are looked for in `folder`. Errors give the line, and not the file.
ExperimentFile read_experiment(const std::string& text, const std::filesystem::path& folder);

}  // namespace bipole::trials
