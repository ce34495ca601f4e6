// Tables of trials or counts, as experiment software and spreadsheets save them.
#pragma once

#include <string>
#include <vector>

#include "bipole/fit.h"
#include "io/files.h"

namespace bipole::io {

/// Names of columns; an empty one is looked for under its usual names.
struct Columns {
  std::string level, correct, total;
  /// In the place of `correct`: choices between two answers. COL=VALUE names the answer that is counted.
  std::string response{};
  std::vector<std::string> by{};     ///< those that tell groups apart
  std::vector<std::string> where{};  ///< each is COL=A,B or COL!=A,B, and only such rows are taken
  std::string encoding{};            ///< of the table; empty for UTF-8
  bool may_hold_choices = false;     ///< words in `correct` are taken as in `response`
  bool may_lack_level = false;       ///< the usual names are then tried
  bool may_lack_correct = false;     ///< a column of choices under a usual name is then taken
  /// Where the level alone says which of two answers is right, as in a yes/no task, the responses are
  /// counted.
  bool prefers_choices = false;
};

/// What becomes of a trial with no answer.
enum class Missed { kLeaveOut, kWrong };

struct TrialTable {
  struct Row {
    Tally tally;
    std::vector<std::string> group;  ///< its cells in the columns of `by`
    double time;                     ///< of the reaction, in the table's own unit; NaN if there is none
  };

  std::vector<Tally> tallies{};  ///< of all rows, by level
  std::vector<Row> rows{};
  std::string counted{};  ///< the answer whose share it is, if it is not the share correct
  Columns columns;        ///< those that were used; no `total` means a trial a row
  std::string summary{};  ///< of the columns, the trials, and the rows that were left out
  std::vector<std::string> warnings;
  /// Why the reaction times cannot be read, for a caller that needs them; or nothing.
  std::string bad_time{};
};

/// The rows of all the files, whose columns may differ in order. Unless they have a column `file`, `by` can
/// name the files themselves so.
TrialTable read_trial_table(const std::vector<Path>& files, const Columns& columns = {},
                            Missed missed = Missed::kLeaveOut);

struct NamedText {
  std::string source, text;
};
TrialTable parse_trial_table(const std::vector<NamedText>& texts, const Columns& columns, Missed missed);

}  // namespace bipole::io
