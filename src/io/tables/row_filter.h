#pragma once

#include "io/tables/table_columns.h"

namespace bipole::io {

/// COL=A,B keeps the rows with one of these values, and COL!=A,B the others.
class RowFilter {
 public:
  /// Throws InputError if the text is neither.
  explicit RowFilter(const std::string& condition);

  bool is_on_the_answers(const Table& table) const { return column_in(table) == table.correct; }
  /// Throws InputError if a value that is asked for is in no row, or if no row is left.
  void apply(std::vector<Table>& tables) const;

 private:
  int column_in(const Table& table) const { return table.need_column(column_, "`where`", table.source); }

  std::string column_, text_;
  bool excludes_ = false;
};

}  // namespace bipole::io
