#include "io/tables/csv.h"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace bipole::io {
namespace {

/// Without the marks and odd spaces that editors leave.
std::string plain(std::string cell) {
  for (const auto& [from, to] :
       {std::pair("\u00A0", " "), {"\u202F", " "}, {"\u200B", ""}, {"\uFEFF", ""}, {"\u2212", "-"}}) {
    for (std::size_t at = 0; (at = cell.find(from, at)) != std::string::npos;)
      cell.replace(at, std::string_view(from).size(), to);
  }
  cell.erase(0, cell.find_first_not_of(" \t\n'"));
  cell.erase(cell.find_last_not_of(" \t\n") + 1);
  return cell;
}

void tidy(CsvRow& row, char delimiter) {
  std::vector<std::string>& cells = row.cells;
  std::ranges::transform(cells, cells.begin(), plain);
  if (delimiter == ' ') std::erase(cells, "");
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  if (cells.empty()) return;
  // A comment has a space after its mark; "#N/A" is a broken cell.
  if (cells[0].starts_with("# ")) {
    row.is_comment = true;
    cells[0] = plain(cells[0].substr(1));
  } else if (delimiter == ' ' && cells[0] == "#" && cells.size() > 1) {
    row.is_comment = true;
    cells.erase(cells.begin());
  }
}

}  // namespace

const std::string& CsvRow::cell(int column) const {
  static const std::string kEmpty;
  return column >= 0 && column < std::ssize(cells) ? cells[column] : kEmpty;
}

std::vector<CsvRow> split_csv(const std::string& text, char delimiter) {
  std::vector<CsvRow> rows;
  CsvRow row{.line = 1, .cells = {""}};
  bool quoted = false;
  for (std::size_t i = 0, line = 1; i <= text.size(); ++i) {
    const char c = i < text.size() ? text[i] : '\n';
    line += c == '\n' ? 1 : 0;
    if (c == '"' && quoted && text[i + 1] == '"') {
      row.cells.back() += text[i++];
    } else if (c == '"' && (quoted || row.cells.back().find_first_not_of(' ') == std::string::npos)) {
      quoted = !quoted;
    } else if (i < text.size() && (quoted || (c != delimiter && c != '\n'))) {
      row.cells.back() += c;
    } else if (c == delimiter) {
      row.cells.emplace_back();
    } else {
      tidy(row, delimiter);
      if (!row.cells.empty()) rows.push_back(std::move(row));
      row = {.line = static_cast<int>(line), .cells = {""}};
    }
  }
  return rows;
}

std::optional<double> number_in(std::string cell) {
  const bool percent = cell.ends_with('%');
  cell.erase(cell.find_last_not_of("% ") + 1);
  cell.erase(0, cell.find_first_not_of('+'));
  std::ranges::replace(cell, ',', '.');
  if (percent) cell += "e-2";
  double value = 0;
  const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
  if (error != std::errc() || end != cell.data() + cell.size() || !std::isfinite(value)) return std::nullopt;
  return value;
}

bool has_doubtful_comma(const std::string& cell) {
  const std::size_t comma = cell.find(',');
  return comma != std::string::npos && cell.size() - comma == 4 && comma > 0 && !cell.starts_with('0') &&
         !cell.starts_with("-0") && !cell.ends_with('%');
}

std::string csv_text(const std::string& text) {
  std::string cell = text.find_first_of("=+-@\t\r") == 0 ? "'" : "";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return text.find_first_of(",\"\n\r") == std::string::npos ? cell : '"' + cell + '"';
}

}  // namespace bipole::io
