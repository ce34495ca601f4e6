#pragma once

#include <optional>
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

/// The finite number that a cell holds, perhaps as a percentage. Its decimal mark is a point or a comma.
std::optional<double> number_in(std::string cell);
/// Whether 1,234 could be either a decimal or a thousand.
bool has_doubtful_comma(const std::string& cell);

/// A cell that a spreadsheet will show as this text, and never run as a formula.
std::string csv_text(const std::string& text);

}  // namespace bipole::io
