#include "io/tables/row_filter.h"

#include <fmt/core.h>

#include <algorithm>

#include "bipole/error.h"
#include "io/tables/two_answers.h"

namespace bipole::io {

RowFilter::RowFilter(const std::string& condition) {
  const std::size_t equals = condition.find('=');
  if (equals == 0 || equals == std::string::npos || equals + 1 == condition.size())
    throw InputError("`where` takes COL=VALUE, COL=A,B or COL!=VALUE, not '" + condition + "'");
  excludes_ = condition[equals - 1] == '!';
  column_ = condition.substr(0, equals - (excludes_ ? 1 : 0));
  text_ = condition.substr(equals + 1);
}

void RowFilter::apply(std::vector<Table>& tables) const {
  const auto occurs = [&](const std::string& value) {
    return std::ranges::any_of(tables, [&](const Table& table) {
      const int column = column_in(table);
      return std::ranges::any_of(table.rows, [&](const CsvRow& row) {
        // 1,2 is a list, even where a cell holds 1.2.
        const bool has_comma = value.find(',') != std::string::npos;
        return has_comma ? lower_case(row.cell(column)) == lower_case(value)
                         : same_value(row.cell(column), value);
      });
    });
  };
  const std::vector<CsvRow> list = split_csv(text_, ',');
  const std::vector<std::string> values =
      occurs(text_) || list.empty() ? std::vector{text_} : list.front().cells;
  const std::string& source = tables.front().source;
  for (const std::string& value : values) {
    if (!excludes_ && !occurs(value))
      throw InputError(
          fmt::format("{}: no row is left that has '{}' in column '{}'", source, value, column_));
  }
  for (Table& table : tables) {
    const int column = column_in(table);
    std::erase_if(table.rows, [&](const CsvRow& row) {
      const auto is_in_cell = [&](const std::string& value) { return same_value(row.cell(column), value); };
      return std::ranges::any_of(values, is_in_cell) == excludes_;
    });
  }
  if (std::ranges::all_of(tables, [](const Table& table) { return table.rows.empty(); }))
    throw InputError(
        fmt::format("{}: no row is left that lacks '{}' in column '{}'", source, text_, column_));
  std::erase_if(tables, [](const Table& table) { return table.rows.empty(); });
}

}  // namespace bipole::io
