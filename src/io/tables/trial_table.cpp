#include "io/tables/trial_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "bipole/error.h"
#include "io/tables/row_filter.h"
#include "io/tables/two_answers.h"
#include "io/text.h"

namespace bipole::io {
namespace {

/// COL=VALUE, or COL alone.
std::pair<std::string, std::string> split_at_equals(const std::string& text) {
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos) return {text, ""};
  return {text.substr(0, equals), text.substr(equals + 1)};
}

bool holds_words(const Table& table) {
  static const std::set<std::string> kScores{"true", "false", "yes", "no"};
  return std::ranges::any_of(table.rows, [&](const CsvRow& row) {
    const std::string& cell = row.cell(table.correct);
    return number_in(row.cell(table.level)) && !is_missing(cell) && !number_in(cell) &&
           !kScores.contains(lower_case(cell));
  });
}

/// Programs write a time that no reaction has where no answer came: 0 or less, or a run of nines far above
/// the others. A column with nothing else holds no times.
std::set<std::string> codes_for_no_answer(const Table& table) {
  std::set<std::string> codes, nines;
  double longest = 0;
  for (const CsvRow& row : table.rows) {
    const std::string& cell = row.cell(table.time);
    const std::optional<double> time = number_in(cell);
    if (!time) continue;
    const bool is_nines = *time == 99 || *time == 999 || *time == 9999 || *time == 99999 || *time == 999999;
    if (*time <= 0) codes.insert(cell);
    if (is_nines) nines.insert(cell);
    if (!is_nines) longest = std::max(longest, *time);
  }
  for (const std::string& cell : nines) {
    if (number_in(cell) > 2 * longest) codes.insert(cell);
  }
  return longest > 0 ? codes : std::set<std::string>();
}

/// What a spreadsheet writes in the place of a level.
bool names_a_total(const std::string& cell) {
  static const std::set<std::string> kWords{"totals",  "sum",   "all",    "overall",       "mean",
                                            "average", "summe", "gesamt", "gesamtergebnis"};
  std::string label = lower_case(cell);
  if (label.ends_with(':')) label.pop_back();
  return kWords.contains(label) || label.ends_with("total");
}

std::vector<Tally> by_level(const std::vector<TrialTable::Row>& rows) {
  std::map<double, Tally> levels;
  for (const auto& [tally, group, time] : rows) {
    Tally& sum = levels[tally.level];
    sum = {.level = tally.level, .correct = sum.correct + tally.correct, .total = sum.total + tally.total};
  }
  std::vector<Tally> tallies;
  for (const auto& [level, tally] : levels) tallies.push_back(tally);
  return tallies;
}

class Counter {
 public:
  /// With an `answer`, the column of answers holds choices, and that one is counted.
  Counter(Table table, Missed missed, std::string answer)
      : table_(std::move(table)),
        source_(table_.source),
        missed_(missed),
        answer_(std::move(answer)),
        mark_(decimal_mark()),
        time_codes_(codes_for_no_answer(table_)) {
    // In a go/no-go task, holding still is an answer, and at times the right one.
    const bool silence_can_be_right = std::ranges::any_of(table_.rows, [&](const CsvRow& row) {
      const std::string score = lower_case(row.cell(table_.correct));
      return is_unanswered(row) && !is_missing(row.cell(table_.level)) && answer_.empty() &&
             table_.answer < 0 && (score.starts_with('1') || score == "true" || score == "yes");
    });
    silence_is_a_miss_ = !silence_can_be_right;
  }

  TrialTable count() {
    if (table_.answer >= 0) require_one_spelling();
    for (const CsvRow& row : table_.rows) take(row);
    if (table_.rows.empty()) throw InputError(source_ + ": there are no rows below the header");
    if (counted_.empty()) {
      throw InputError(fmt::format("{}: no row has both a level in '{}' and an answer in '{}'", source_,
                                   table_.header.cell(table_.level), table_.header.cell(table_.correct)));
    }
    TrialTable result{.counted = answer_,
                      .columns = {.level = table_.header.cell(table_.level),
                                  .correct = table_.header.cell(table_.correct),
                                  .total = table_.header.cell(table_.total)},
                      .warnings = table_.warnings};
    for (const int column : table_.by)
      result.columns.by.push_back(column < 0 ? "file" : table_.header.cell(column));
    for (const auto& [row, tally] : counted_)
      result.rows.push_back({.tally = tally, .group = table_.group_of(*row), .time = time_of(*row)});
    result.tallies = by_level(result.rows);
    result.summary = summary(result);
    result.bad_time = bad_time_;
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
    if (names_a_total(row.cell(table_.level))) return leave_out(row, "of totals");
    if (is_missing(row.cell(table_.level))) return leave_out(row, "with no level");
    if (table_.answer >= 0 && is_missing(row.cell(table_.answer)))
      return leave_out(row, "with no right answer");
    const double level = number(row, table_.level, mark_);
    const bool has_counts = table_.total >= 0;
    if (is_missing(row.cell(table_.correct)) || (has_counts && is_missing(row.cell(table_.total))) ||
        (silence_is_a_miss_ && is_unanswered(row))) {
      if (missed_ == Missed::kLeaveOut || has_counts) return leave_out(row, "with no answer");
      counted_.push_back({.row = &row, .tally = {.level = level, .correct = 0, .total = 1}});
      return;
    }
    const Tally tally{.level = level,
                      .correct = count(row, table_.correct),
                      .total = has_counts ? count(row, table_.total) : 1};
    if (tally.correct > tally.total)
      fail(row, table_.correct,
           has_counts ? "is more than the total"
                      : "must be 0 or 1; for counts, give `total`, and for choices `response`");
    if (&row == &table_.rows.back() && is_sum_of_the_rest(tally)) return leave_out(row, "of totals");
    for (int column = 0; has_counts && column < std::ssize(row.cells); ++column) {
      if (!lower_case(row.cell(column)).ends_with("total")) continue;
      fail(row, column,
           fmt::format("may mark a sum of other rows; rename it, or leave it out with `where='{}!={}'`",
                       table_.header.cell(column), row.cell(column)));
    }
    counted_.push_back({.row = &row, .tally = tally});
  }

  /// Responses such as 1 and 2 would all be wrong against answers such as left and right.
  void require_one_spelling() const {
    std::set<std::string> answers;
    for (const CsvRow& row : table_.rows) {
      if (!is_missing(row.cell(table_.answer))) answers.insert(row.cell(table_.answer));
    }
    const auto is_an_answer = [&](const CsvRow& row) {
      return std::ranges::any_of(
          answers, [&](const std::string& answer) { return same_value(row.cell(table_.correct), answer); });
    };
    if (answers.empty() || std::ranges::any_of(table_.rows, is_an_answer)) return;
    throw InputError(fmt::format(
        "{}: no value of column '{}' is among those of '{}'; spell them alike, or add a column 'correct'",
        source_, table_.header.cell(table_.correct), table_.header.cell(table_.answer)));
  }

  bool is_unanswered(const CsvRow& row) const {
    return table_.is_unanswered(row) || time_codes_.contains(row.cell(table_.time));
  }

  double time_of(const CsvRow& row) {
    const std::string& cell = row.cell(table_.time);
    if (is_missing(cell) || time_codes_.contains(cell)) return NAN;
    const std::optional<double> time = number_in(cell);
    if (!time && bad_time_.empty()) bad_time_ = mistake(row, table_.time, "is not a number");
    return time > 0.0 ? time.value_or(NAN) : NAN;
  }

  void leave_out(const CsvRow& row, const std::string& reason) { left_out_[reason].push_back(row.line); }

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
        "columns: level '{}', {}, {}\n{} trials at {} levels; {} row{} left out{}{}{}", used.level,
        table_.answer >= 0 ? fmt::format("response '{}', scored against '{}'", used.correct,
                                         table_.header.cell(table_.answer))
        : answer_.empty()  ? fmt::format("correct '{}'", used.correct)
                           : fmt::format("response '{}', counting '{}'", used.correct, answer_),
        used.total.empty() ? "one trial a row" : "total '" + used.total + "'", trials, result.tallies.size(),
        left_out, left_out == 1 ? "" : "s", left_out == 0 ? "" : ": ", fmt::join(reasons, ", "),
        left_out_.contains("with no answer") && table_.total < 0
            ? "; `missed=wrong` counts no answer as an error"
            : "");
  }

  std::string mistake(const CsvRow& row, int column, const std::string& problem) const {
    return fmt::format("{}: line {}: '{:.40}' in column '{}' {}", source_, row.line, row.cell(column),
                       table_.header.cell(column), problem);
  }
  [[noreturn]] void fail(const CsvRow& row, int column, const std::string& problem) const {
    throw InputError(mistake(row, column, problem));
  }

  /// 1,234 could be either a decimal or a thousand; another level must settle it.
  char decimal_mark() const {
    const CsvRow* doubtful = nullptr;
    for (const CsvRow& row : table_.rows) {
      const std::string& text = row.cell(table_.level);
      if (text.find(',') == std::string::npos) continue;
      if (!has_doubtful_comma(text)) return ',';
      doubtful = &row;
    }
    if (doubtful != nullptr)
      fail(*doubtful, table_.level,
           "could hold a decimal comma or a thousands separator; write it with a point, or without");
    return '.';
  }

  double number(const CsvRow& row, int column, char mark, const std::string& advice = "") const {
    const std::string& text = row.cell(column);
    if (mark == ',' && text.find('.') != std::string::npos)
      fail(row, column, "has a point, where other rows have a decimal comma");
    const std::optional<double> value = number_in(text);
    if (!value) fail(row, column, "is not a number" + advice);
    return *value;
  }

  std::int64_t count(const CsvRow& row, int column) const {
    if (table_.answer >= 0) return same_value(row.cell(column), row.cell(table_.answer)) ? 1 : 0;
    if (!answer_.empty()) return same_value(row.cell(column), answer_) ? 1 : 0;
    const std::string text = lower_case(row.cell(column));
    if (text == "true" || text == "yes") return 1;
    if (text == "false" || text == "no") return 0;
    const std::size_t mark = text.find_first_of(".,");
    if (table_.total >= 0 && mark != std::string::npos && text.size() - mark == 4)
      fail(row, column, "is ambiguous; write counts without separators");
    const double value = number(
        row, column, mark == std::string::npos ? '.' : text[mark],
        table_.total < 0
            ? "; for choices between two answers, give `response` in the place of `correct`, or add `guess=0`"
            : "");
    if (value < 0 || value > 1e9 || value != std::floor(value)) fail(row, column, "is not a count");
    return static_cast<std::int64_t>(value);
  }

  Table table_;
  std::string source_;
  Missed missed_;
  std::string answer_;
  char mark_;
  std::set<std::string> time_codes_;
  std::string bad_time_;
  bool silence_is_a_miss_ = true;
  std::vector<Counted> counted_;
  std::map<std::string, std::vector<int>> left_out_;  // lines, by reason
};

TrialTable joined(std::vector<TrialTable> parts, const std::vector<std::string>& sources) {
  if (parts.size() == 1) return std::move(parts.front());
  TrialTable all{.counted = parts.front().counted, .columns = parts.front().columns, .warnings = {}};
  std::map<std::vector<std::string>, std::size_t> files_of_groups;
  bool pools_files = false;
  for (std::size_t file = 0; file < parts.size(); ++file) {
    const TrialTable& part = parts[file];
    for (const TrialTable::Row& row : part.rows)
      pools_files = files_of_groups.try_emplace(row.group, file).first->second != file || pools_files;
    all.rows.insert(all.rows.end(), part.rows.begin(), part.rows.end());
    all.summary += fmt::format("{}{}: {}", file == 0 ? "" : "\n", sources[file], part.summary);
    for (const std::string& warning : part.warnings) all.warnings.push_back(sources[file] + ": " + warning);
  }
  all.tallies = by_level(all.rows);
  if (pools_files) all.warnings.emplace_back("one curve pools several files; `by=file` tells them apart");
  return all;
}

}  // namespace

TrialTable read_trial_table(const std::vector<Path>& files, const Columns& columns, Missed missed) {
  std::vector<NamedText> texts;
  for (const Path& file : files) {
    texts.push_back({.source = file.string(), .text = read_text(file, columns.encoding)});
    if (std::ranges::count_if(files, [&](const Path& other) { return same_file(file, other); }) > 1)
      throw InputError(file.string() + " is given twice");
  }
  return parse_trial_table(texts, columns, missed);
}

TrialTable parse_trial_table(const std::vector<NamedText>& texts, const Columns& columns, Missed missed) {
  const auto [response, named] = split_at_equals(columns.response);
  Columns wanted = columns;
  if (!response.empty()) wanted.correct = response;
  std::vector<Table> tables;
  for (const auto& [source, text] : texts) {
    Table& table = tables.emplace_back(find_table(text, wanted, source));
    table.holds_choices = table.total < 0 && table.answer < 0 &&
                          (table.holds_choices || (columns.may_hold_choices && holds_words(table)));
    if (table.holds_choices != tables.front().holds_choices) {
      throw InputError(
          fmt::format("of {} and {}, one gives the share correct and one an answer's; `correct` or "
                      "`response` names the column for both",
                      tables.front().source, table.source));
    }
  }
  // The same answer is counted whichever rows are kept, unless answers themselves are left out.
  std::vector<RowFilter> later;
  for (const std::string& condition : columns.where) {
    const RowFilter filter(condition);
    filter.is_on_the_answers(tables.front()) ? filter.apply(tables) : later.push_back(filter);
  }
  const std::string answer = tables.front().holds_choices ? counted_answer(tables, named) : "";
  for (const RowFilter& filter : later) filter.apply(tables);
  std::vector<TrialTable> parts;
  std::vector<std::string> sources;
  for (Table& table : tables) {
    sources.push_back(table.source);
    parts.push_back(Counter(std::move(table), missed, answer).count());
  }
  return joined(std::move(parts), sources);
}

}  // namespace bipole::io
