#pragma once

#include <string>
#include <vector>

#include "bipole/fit.h"
#include "io/files.h"

namespace bipole::io {

/// Names of columns; an empty one is looked for under its usual names.
struct Columns {
  std::string level, correct, total;
};

/// One row a trial, or counts, from CSV as spreadsheets save it. `source` names the text in errors.
std::vector<Tally> parse_tallies(const std::string& text, const Columns& columns, const std::string& source);

/// A cell that a spreadsheet will show as this text, and never run as a formula.
std::string csv_text(const std::string& text);

}  // namespace bipole::io
