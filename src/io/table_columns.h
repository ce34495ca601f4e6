// Which column of a table of trials is which.
#pragma once

#include "io/csv.h"
#include "io/trial_table.h"

namespace bipole::io {

std::string lower_case(std::string text);
/// Whether a cell is empty, or holds one of the words that programs write for nothing.
bool is_missing(const std::string& cell);

struct Table {
  CsvRow header;
  std::vector<CsvRow> rows{};
  // Columns; -1 for none.
  int level = -1, correct = -1, total = -1;
  int response = -1;  ///< the key or choice that `correct` scores
  std::vector<std::string> warnings{};

  /// Whether the cell of `response` says that no answer was given.
  bool is_unanswered(const CsvRow& row) const;
  /// Whether the header is that of bipole's own trials.csv.
  bool is_ours() const;
};

/// Finds the delimiter, the header and the columns, or throws InputError.
Table find_table(const std::string& text, const Columns& wanted, const std::string& source);

/// The rows that were used, each with what it counted.
struct Counted {
  const CsvRow* row;
  Tally tally;
};

/// One warning for each column that tells subjects or conditions apart.
std::vector<std::string> pooling_warnings(const Table& table, const std::vector<Counted>& counted);

}  // namespace bipole::io
