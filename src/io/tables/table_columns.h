// Which column of a table of trials is which.
#pragma once

#include "io/tables/csv.h"
#include "io/tables/trial_table.h"

namespace bipole::io {

/// Whether p < 0.001, by Wilson and Hilferty's cube root.
bool is_unlikely(double chi_square, double freedom);

std::string lower_case(std::string text);
/// Whether a cell is empty, or holds one of the words that programs write for nothing.
bool is_missing(const std::string& cell);

/// Case, spaces, _ and - do not count. It gives the first of `names` that is there, or else -1.
int find_column(const CsvRow& header, const std::vector<std::string>& names);

struct Table {
  std::string source{};
  CsvRow header;
  std::vector<CsvRow> rows{};
  // Columns; -1 for none.
  int level = -1, correct = -1, total = -1;
  int response = -1;  ///< the key or choice that `correct` scores
  int time = -1;
  int answer = -1;  ///< the right one, if `correct` holds responses that are to be scored against it
  bool holds_choices = false;  ///< `correct` holds the answers themselves
  std::vector<int> by{};       ///< -1 stands for the file
  std::vector<std::string> warnings{};

  /// Throws InputError, which names `option` and lists the columns, if there is none.
  int need_column(const std::string& name, const std::string& option, const std::string& source) const;
  std::vector<std::string> group_of(const CsvRow& row) const;

  /// Whether the cell of `response` says that no answer was given.
  bool is_unanswered(const CsvRow& row) const;
  /// In bipole's own trials.csv of a built-in stimulus, the end of the swept columns; otherwise 0.
  int swept_end() const;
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
