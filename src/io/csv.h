#pragma once

#include <string>
#include <vector>

namespace bipole::io {

struct CsvRow {
  int line = 0;
  std::vector<std::string> cells;  ///< trimmed, and without the empty ones at the end
  bool is_comment = false;         ///< it began with "# ", which has been taken off

  const std::string& cell(int column) const;
};

/// Empty rows are left out. With a space as the delimiter, a run of spaces counts once.
std::vector<CsvRow> split_csv(const std::string& text, char delimiter);

/// A cell that a spreadsheet will show as this text, and never run as a formula.
std::string csv_text(const std::string& text);

}  // namespace bipole::io
