// Tables of trials or counts, as experiment software and spreadsheets save them.
#pragma once

#include <string>
#include <vector>

#include "bipole/fit.h"

namespace bipole::io {

/// Names of columns; an empty one is looked for under its usual names.
struct Columns {
  std::string level, correct, total;
  /// In the place of `correct`: choices between two answers. COL=VALUE names the answer that is counted.
  std::string response{};
  std::vector<std::string> by{};     ///< those that tell groups apart
  std::vector<std::string> where{};  ///< each is COL=VALUE, and only such rows are taken
  bool may_hold_choices = false;     ///< words in `correct` are taken as in `response`
  bool may_lack_level = false;       ///< the usual names are then tried
  bool may_lack_correct = false;     ///< a column of choices under a usual name is then taken
  bool with_times = false;           ///< reaction times are read, if there is a column of them
};

/// What becomes of a trial with no answer.
enum class Missed { kLeaveOut, kWrong };

struct TrialTable {
  struct Row {
    Tally tally;
    std::vector<std::string> group;  ///< its cells in the columns of `by`
    double time;                     ///< in the table's own unit; NaN if there is none
  };

  std::vector<Tally> tallies{};  ///< of all rows, by level
  std::vector<Row> rows{};
  std::string counted{};  ///< the answer whose share it is, if it is not the share correct
  Columns columns;        ///< those that were used; no `total` means a trial a row
  std::string summary{};  ///< of the columns, the trials, and the rows that were left out
  std::vector<std::string> warnings;
};

/// `source` names the text in errors.
TrialTable parse_trial_table(const std::string& text, const Columns& columns, const std::string& source,
                             Missed missed = Missed::kLeaveOut);

}  // namespace bipole::io
