#include "io/trial_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <set>

#include "bipole/error.h"
#include "io/table_columns.h"

namespace bipole::io {
namespace {

class Counter {
 public:
  Counter(Table table, std::string source, Missed missed)
      : table_(std::move(table)), source_(std::move(source)), missed_(missed), mark_(decimal_mark()) {
    // In a go/no-go task, holding still is an answer, and at times the right one.
    const bool silence_can_be_right = std::ranges::any_of(table_.rows, [&](const CsvRow& row) {
      const std::string answer = lower_case(row.cell(table_.correct));
      return table_.is_unanswered(row) && !is_missing(row.cell(table_.level)) &&
             (answer.starts_with('1') || answer == "true" || answer == "yes");
    });
    silence_is_a_miss_ = !silence_can_be_right;
  }

  TrialTable count() {
    for (const CsvRow& row : table_.rows) take(row);
    if (table_.rows.empty()) throw InputError(source_ + ": there are no rows below the header");
    if (counted_.empty()) {
      throw InputError(fmt::format("{}: no row has both a level in '{}' and an answer in '{}'", source_,
                                   table_.header.cell(table_.level), table_.header.cell(table_.correct)));
    }
    std::map<double, Tally> levels;
    for (const auto& [row, tally] : counted_) {
      Tally& sum = levels[tally.level];
      sum = {.level = tally.level, .correct = sum.correct + tally.correct, .total = sum.total + tally.total};
    }
    TrialTable result{.columns = {.level = table_.header.cell(table_.level),
                                  .correct = table_.header.cell(table_.correct),
                                  .total = table_.header.cell(table_.total)},
                      .warnings = table_.warnings};
    for (const auto& [level, tally] : levels) result.tallies.push_back(tally);
    result.summary = summary(result);
    std::ranges::move(pooling_warnings(table_, counted_), std::back_inserter(result.warnings));
    return result;
  }

 private:
  void take(const CsvRow& row) {
    if (row.cells.size() > table_.header.cells.size()) {
      throw InputError(
          fmt::format("{}: line {} has more cells than the header; decimal commas need quotes or semicolons",
                      source_, row.line));
    }
    if (is_labelled_total(row)) return leave_out(row, "of totals");
    if (is_missing(row.cell(table_.level))) return leave_out(row, "with no level");
    const double level = number(row, table_.level, mark_);
    const bool has_counts = table_.total >= 0;
    if (is_missing(row.cell(table_.correct)) || (has_counts && is_missing(row.cell(table_.total))) ||
        (silence_is_a_miss_ && table_.is_unanswered(row))) {
      if (missed_ == Missed::kLeaveOut || has_counts) return leave_out(row, "with no answer");
      counted_.push_back({.row = &row, .tally = {.level = level, .correct = 0, .total = 1}});
      return;
    }
    const Tally tally{.level = level,
                      .correct = count(row, table_.correct),
                      .total = has_counts ? count(row, table_.total) : 1};
    if (tally.correct > tally.total)
      fail(row, table_.correct,
           has_counts ? "is more than the total" : "must be 0 or 1; for counts, give `total`");
    if (&row == &table_.rows.back() && is_sum_of_the_rest(tally)) return leave_out(row, "of totals");
    counted_.push_back({.row = &row, .tally = tally});
  }

  void leave_out(const CsvRow& row, const std::string& reason) { left_out_[reason].push_back(row.line); }

  /// A condition may be called "all" or "mean" too, but then on many rows.
  bool is_labelled_total(const CsvRow& row) {
    static const std::set<std::string> kWords{"total",   "totals", "grand total", "subtotal",
                                              "sum",     "all",    "overall",     "mean",
                                              "average", "summe",  "gesamt",      "gesamtergebnis"};
    for (int column = 0; column < std::ssize(row.cells); ++column) {
      std::string label = lower_case(row.cell(column));
      if (label.ends_with(':')) label.pop_back();
      if (!kWords.contains(label) && !label.ends_with(" total")) continue;
      if (column == table_.level || (table_.total >= 0 && label.ends_with("total"))) return true;
      const auto [rows, is_new] = rows_with_label_.try_emplace({column, row.cell(column)});
      if (is_new) {
        rows->second = std::ranges::count(table_.rows, row.cell(column),
                                          [&](const CsvRow& one) { return one.cell(column); });
      }
      if (rows->second == 1) return true;
    }
    return false;
  }

  bool is_sum_of_the_rest(const Tally& last) const {
    Tally sum;
    for (const auto& [row, tally] : counted_)
      sum = {.level = sum.level + tally.level,
             .correct = sum.correct + tally.correct,
             .total = sum.total + tally.total};
    constexpr std::size_t kLeastRows = 3;
    return counted_.size() >= kLeastRows && sum.correct == last.correct && sum.total == last.total &&
           std::abs(sum.level - last.level) <= 1e-3 * std::abs(last.level);
  }

  std::string summary(const TrialTable& result) const {
    std::int64_t trials = 0;
    for (const Tally& tally : result.tallies) trials += tally.total;
    std::size_t left_out = 0;
    std::vector<std::string> reasons;
    for (const auto& [reason, lines] : left_out_) {
      left_out += lines.size();
      reasons.push_back(fmt::format("{} {} ({} {})", lines.size(), reason,
                                    lines.size() == 1 ? "line" : "from line", lines[0]));
    }
    const Columns& used = result.columns;
    return fmt::format(
        "columns: level '{}', correct '{}', {}\n{} trials at {} levels; {} row{} left out{}{}{}", used.level,
        used.correct, used.total.empty() ? "one trial a row" : "total '" + used.total + "'", trials,
        result.tallies.size(), left_out, left_out == 1 ? "" : "s", left_out == 0 ? "" : ": ",
        fmt::join(reasons, ", "),
        left_out_.contains("with no answer") && table_.total < 0
            ? "; `missed=wrong` counts no answer as an error"
            : "");
  }

  [[noreturn]] void fail(const CsvRow& row, int column, const std::string& problem) const {
    throw InputError(fmt::format("{}: line {}: '{:.40}' in column '{}' {}", source_, row.line,
                                 row.cell(column), table_.header.cell(column), problem));
  }

  /// 1,234 could be either a decimal or a thousand; another level must settle it.
  char decimal_mark() const {
    const CsvRow* doubtful = nullptr;
    for (const CsvRow& row : table_.rows) {
      const std::string& text = row.cell(table_.level);
      const std::size_t comma = text.find(',');
      if (comma == std::string::npos) continue;
      if (text.size() - comma != 4 || comma == 0 || text.starts_with('0') || text.starts_with("-0") ||
          text.ends_with('%'))
        return ',';
      doubtful = &row;
    }
    if (doubtful != nullptr)
      fail(*doubtful, table_.level,
           "could hold a decimal comma or a thousands separator; write it with a point, or without");
    return '.';
  }

  double number(const CsvRow& row, int column, char mark, const std::string& advice = "") const {
    std::string text = row.cell(column);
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
      fail(row, column, "is not a number" + advice);
    return value;
  }

  std::int64_t count(const CsvRow& row, int column) const {
    const std::string text = lower_case(row.cell(column));
    if (text == "true" || text == "yes") return 1;
    if (text == "false" || text == "no") return 0;
    const std::size_t mark = text.find_first_of(".,");
    if (table_.total >= 0 && mark != std::string::npos && text.size() - mark == 4)
      fail(row, column, "is ambiguous; write counts without separators");
    const double value =
        number(row, column, mark == std::string::npos ? '.' : text[mark],
               table_.total < 0 ? "; write a choice between two answers as 0 and 1, and give `guess=0`" : "");
    if (value < 0 || value > 1e9 || value != std::floor(value)) fail(row, column, "is not a count");
    return static_cast<std::int64_t>(value);
  }

  Table table_;
  std::string source_;
  Missed missed_;
  char mark_;
  bool silence_is_a_miss_ = true;
  std::vector<Counted> counted_;
  std::map<std::string, std::vector<int>> left_out_;  // lines, by reason
  std::map<std::pair<int, std::string>, std::ptrdiff_t> rows_with_label_;
};

}  // namespace

TrialTable parse_trial_table(const std::string& text, const Columns& columns, const std::string& source,
                             Missed missed) {
  if (text.starts_with("PK\x03\x04")) throw InputError(source + ": this is a workbook; save it as CSV");
  return Counter(find_table(text, columns, source), source, missed).count();
}

}  // namespace bipole::io
