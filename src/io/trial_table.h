// Tables of trials or counts, as experiment software and spreadsheets save them.
#pragma once

#include <string>
#include <vector>

#include "bipole/fit.h"

namespace bipole::io {

/// Names of columns; an empty one is looked for under its usual names.
struct Columns {
  std::string level, correct, total;
};

/// What becomes of a trial with no answer.
enum class Missed { kLeaveOut, kWrong };

struct TrialTable {
  std::vector<Tally> tallies{};
  Columns columns;        ///< those that were used; no `total` means a trial a row
  std::string summary{};  ///< of the columns, the trials, and the rows that were left out
  std::vector<std::string> warnings;
};

/// `source` names the text in errors.
TrialTable parse_trial_table(const std::string& text, const Columns& columns, const std::string& source,
                             Missed missed = Missed::kLeaveOut);

}  // namespace bipole::io
