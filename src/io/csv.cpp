#include "io/csv.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <optional>

#include "bipole/error.h"

namespace bipole::io {
namespace {

struct Row {
  int line;
  std::vector<std::string> cells;
};

/// Without case, and without the marks and odd spaces that editors leave.
std::string plain(std::string cell) {
  for (const auto& [from, to] :
       {std::pair("\u00A0", " "), {"\u202F", " "}, {"\u200B", ""}, {"\uFEFF", ""}, {"\u2212", "-"}}) {
    for (std::size_t at = 0; (at = cell.find(from, at)) != std::string::npos;)
      cell.replace(at, std::string_view(from).size(), to);
  }
  cell.erase(0, cell.find_first_not_of(" \t\n'"));
  cell.erase(cell.find_last_not_of(" \t\n") + 1);
  std::ranges::transform(cell, cell.begin(), [](unsigned char c) { return std::tolower(c); });
  return cell;
}

/// Empty rows are left out.
std::vector<Row> split(const std::string& text, char delimiter) {
  std::vector<Row> rows;
  Row row{1, {""}};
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
      std::ranges::transform(row.cells, row.cells.begin(), plain);
      while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
      // A comment has a space after its mark; "#N/A" is a broken cell.
      if (!row.cells.empty() && !row.cells[0].starts_with("# ")) rows.push_back(std::move(row));
      row = {static_cast<int>(line), {""}};
    }
  }
  return rows;
}

class Table {
 public:
  Table(const std::string& text, const Columns& wanted, std::string source) : source_(std::move(source)) {
    constexpr std::size_t kMostTitleRows = 30;
    std::vector<std::string> widest;
    for (const char delimiter : {',', ';', '\t', '|'}) {
      rows_ = split(text, delimiter);
      for (std::size_t i = 0; i < std::min(rows_.size(), kMostTitleRows); ++i) {
        header_ = rows_[i].cells;
        if (header_.size() > widest.size()) widest = header_;
        if (!find_columns(wanted)) continue;
        rows_.erase(rows_.begin(), rows_.begin() + static_cast<std::ptrdiff_t>(i) + 1);
        return;
      }
    }
    header_ = widest;
    find_columns(wanted);
    const auto [option, name] = correct_ < 0 ? std::pair("--correct", wanted.correct)
                                : level_ < 0 ? std::pair("--level", wanted.level)
                                             : std::pair("--total", wanted.total);
    throw InputError(fmt::format("{}: no column {}for {}; the columns are: {:.200}", source_,
                                 name.empty() ? "" : "'" + name + "' ", option,
                                 fmt::format("{}", fmt::join(widest, ", "))));
  }

  std::vector<Tally> tallies() const {
    std::map<double, Tally> levels;
    const char mark = decimal_mark();
    for (const Row& row : rows_) {
      if (row.cells == header_) continue;
      if (row.cells.size() > header_.size()) {
        throw InputError(fmt::format(
            "{}: line {} has more cells than the header; decimal commas need quotes or semicolons", source_,
            row.line));
      }
      const double level = number(row, level_, mark);
      const std::int64_t correct = count(row, correct_), total = total_ < 0 ? 1 : count(row, total_);
      if (correct > total)
        fail(row, correct_,
             total_ < 0 ? "must be 0 or 1; for counts, give --total" : "is more than the total");
      Tally& sum = levels[level];
      sum = {level, sum.correct + correct, sum.total + total};
    }
    if (levels.empty()) throw InputError(source_ + ": there are no rows below the header");
    std::vector<Tally> list(levels.size());
    std::ranges::transform(levels, list.begin(), [](const auto& entry) { return entry.second; });
    return list;
  }

 private:
  int column(const std::string& given, const std::vector<std::string>& usual) const {
    const auto key = [](std::string name) {
      std::erase_if(name, [](char c) { return c == ' ' || c == '_' || c == '-'; });
      return name;
    };
    for (const std::string& name : given.empty() ? usual : std::vector{plain(given)}) {
      const auto found = std::ranges::find(header_, key(name), key);
      if (found != header_.end()) return static_cast<int>(found - header_.begin());
    }
    return -1;
  }

  bool find_columns(const Columns& wanted) {
    level_ = column(wanted.level, {"level", "coherence", "coh", "contrast", "intensity"});
    correct_ = column(wanted.correct, {"correct", "n_correct"});
    total_ = column(wanted.total, {"total", "n_total"});
    // In trials.csv the first swept key follows the trial's number.
    if (wanted.level.empty() && header_.size() > 4 && header_[0] == "trial" &&
        header_[header_.size() - 3] == "choice")
      level_ = 1;
    return level_ >= 0 && correct_ >= 0 && (total_ >= 0 || wanted.total.empty());
  }

  static std::string cell(const Row& row, int column) {
    return column < std::ssize(row.cells) ? row.cells[column] : "";
  }

  [[noreturn]] void fail(const Row& row, int column, const std::string& problem) const {
    throw InputError(fmt::format("{}: line {}: '{:.40}' in column '{}' {}", source_, row.line,
                                 cell(row, column), header_[column], problem));
  }

  /// 1,234 could be either a decimal or a thousand; another level must settle it.
  char decimal_mark() const {
    const Row* doubtful = nullptr;
    for (const Row& row : rows_) {
      const std::string text = cell(row, level_);
      const std::size_t comma = text.find(',');
      if (comma == std::string::npos) continue;
      if (text.size() - comma != 4 || comma == 0 || text.starts_with('0') || text.starts_with("-0") ||
          text.ends_with('%'))
        return ',';
      doubtful = &row;
    }
    if (doubtful != nullptr)
      fail(*doubtful, level_,
           "could hold a decimal comma or a thousands separator; write it with a point, or without");
    return '.';
  }

  double number(const Row& row, int column, char mark) const {
    std::string text = cell(row, column);
    if (mark == ',' && text.find('.') != std::string::npos)
      fail(row, column, "has a point, where other rows have a decimal comma");
    const bool percent = text.ends_with('%');
    text.erase(text.find_last_not_of("% ") + 1);
    text.erase(0, text.find_first_not_of('+'));
    std::ranges::replace(text, mark, '.');
    if (percent) text += "e-2";
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value))
      fail(row, column, "is not a number");
    return value;
  }

  std::int64_t count(const Row& row, int column) const {
    const std::string text = cell(row, column);
    if (text == "true" || text == "yes") return 1;
    if (text == "false" || text == "no") return 0;
    const std::size_t mark = text.find_first_of(".,");
    if (total_ >= 0 && mark != std::string::npos && text.size() - mark == 4)
      fail(row, column, "is ambiguous; write counts without separators");
    const double value = number(row, column, mark == std::string::npos ? '.' : text[mark]);
    if (value < 0 || value > 1e9 || value != std::floor(value)) fail(row, column, "is not a count");
    return static_cast<std::int64_t>(value);
  }

  std::string source_;
  std::vector<std::string> header_;
  std::vector<Row> rows_;
  int level_ = -1, correct_ = -1, total_ = -1;
};

}  // namespace

std::vector<Tally> parse_tallies(const std::string& text, const Columns& columns, const std::string& source) {
  if (text.starts_with("PK\x03\x04")) throw InputError(source + ": this is a workbook; save it as CSV");
  return Table(text, columns, source).tallies();
}

std::string csv_text(const std::string& text) {
  std::string cell = text.find_first_of("=+-@\t\r") == 0 ? "'" : "";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return text.find_first_of(",\"\n\r") == std::string::npos ? cell : '"' + cell + '"';
}

}  // namespace bipole::io
