#include "io/tables/table_columns.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <set>
#include <span>

#include "bipole/error.h"
#include "io/tables/two_answers.h"

namespace bipole::io {
namespace {

using Names = std::vector<std::string>;

const Names kLevelNames{"level", "coherence", "coh", "contrast", "intensity"};
const Names kAnswerNames{"answer", "correct_answer", "correct_response", "corrAns"};
const Names kTimeNames{"rt",      "reaction_time", "response_time", "rt_ms",
                       "rt (ms)", "rt_s",          "rt (s)",        "rt_sec"};

/// Without case and separators, so that "N Correct" finds "n_correct".
std::string key_of(const std::string& name) {
  std::string key = lower_case(name);
  std::erase_if(key, [](char c) { return c == ' ' || c == '_' || c == '-'; });
  return key;
}

bool mentions(const std::string& name, const Names& words) {
  return std::ranges::any_of(
      words, [&](const std::string& word) { return key_of(name).find(word) != std::string::npos; });
}

bool numbers_the_trials(const std::string& name) {
  return mentions(name, {"block", "trial", "session", "index", ".this"}) || key_of(name) == "run";
}

/// PsychoPy puts a component's name in front, as in key_resp.corr.
Names ending_in(const CsvRow& header, const std::string& suffix) {
  Names found;
  std::ranges::copy_if(header.cells, std::back_inserter(found),
                       [&](const std::string& name) { return lower_case(name).ends_with(suffix); });
  return found;
}

int choose_column(const CsvRow& header, const std::string& given, const Names& usual,
                  const std::string& suffix) {
  if (!given.empty()) return find_column(header, {given});
  const int found = find_column(header, usual);
  const Names suffixed = ending_in(header, suffix);
  return found < 0 && suffixed.size() == 1 ? find_column(header, suffixed) : found;
}

bool find_columns(Table& table, const Columns& wanted) {
  const CsvRow& header = table.header;
  table.level = choose_column(header, wanted.level, kLevelNames, ".intensity");
  table.correct = choose_column(header, wanted.correct, {"correct", "n_correct", "corr"}, ".corr");
  if (table.level < 0 && wanted.may_lack_level)
    table.level = choose_column(header, "", kLevelNames, ".intensity");
  table.holds_choices = !wanted.response.empty();
  if (table.correct < 0 && wanted.correct.empty()) {
    table.answer = find_column(header, kAnswerNames);
    table.holds_choices = table.answer < 0;
    if (table.answer >= 0 || wanted.may_lack_correct)
      table.correct = find_column(header, {"response", "choice"});
  }
  table.total = find_column(header, wanted.total.empty() ? Names{"total", "n_total"} : Names{wanted.total});
  if (table.level < 0 && wanted.level.empty()) {
    const auto swept_end = header.cells.begin() + table.swept_end();
    const auto first = std::find_if_not(header.cells.begin(), swept_end, numbers_the_trials);
    if (first != swept_end) table.level = static_cast<int>(first - header.cells.begin());
  }
  return table.level >= 0 && table.correct >= 0 && (table.total >= 0 || wanted.total.empty());
}

bool varies(const Table& table, int column) {
  std::set<std::string> values;
  for (const CsvRow& row : table.rows) {
    if (!is_missing(row.cell(column))) values.insert(row.cell(column));
    if (values.size() > 1) return true;
  }
  return false;
}

/// Of several usual names, the first whose column varies is the level.
void settle_level(Table& table) {
  std::vector<int> candidates;
  for (const std::string& name : kLevelNames) {
    if (const int column = find_column(table.header, {name}); varies(table, column))
      candidates.push_back(column);
  }
  if (candidates.empty()) return;
  table.level = candidates[0];
  if (candidates.size() == 1) return;
  table.warnings.push_back(fmt::format("column '{}' varies too, and could be the level; `level` picks it",
                                       table.header.cell(candidates[1])));
}

/// Beside answers of 0 and 1, a column named total may be a score or a count of the trials so far. The rows
/// are single trials for certain if they come back to most levels, or if there are many.
void settle_total(Table& table) {
  constexpr std::size_t kManyRows = 30;
  double largest_total = 0;
  std::size_t rows = 0;
  std::set<std::string> levels;
  for (const CsvRow& row : table.rows) {
    if (is_missing(row.cell(table.level)) || row.cells == table.header.cells) continue;
    if (std::strtod(row.cell(table.correct).c_str(), nullptr) > 1) return;
    largest_total = std::max(largest_total, std::strtod(row.cell(table.total).c_str(), nullptr));
    levels.insert(row.cell(table.level));
    ++rows;
  }
  if (largest_total <= 1) return;
  const std::string name = table.header.cell(table.total);
  if (rows < std::min(kManyRows, 3 * levels.size()))
    throw InputError(
        fmt::format("{0}: every answer is 0 or 1, so a row may be one trial or several; give "
                    "`total={1}` if column '{1}' counts a row's trials, and else rename it",
                    table.source, name));
  table.warnings.push_back(fmt::format("each row is one trial, and column '{}' is ignored", name));
  table.total = -1;
}

void find_response(Table& table) {
  const std::string scored = lower_case(table.header.cell(table.correct));
  const std::string component = scored.substr(0, scored.rfind('.'));
  // These two are PsychoPy's and E-Prime's.
  const bool has_component = scored.ends_with(".corr") || scored.ends_with(".acc");
  table.response =
      find_column(table.header, has_component ? Names{component + ".keys", component + ".resp"}
                                              : Names{"response", "key_press", "choice", "resp"});
}

/// A yes/no task, or one with a signed level, has its curve in the responses. So has one with no right
/// answer.
void settle_choices(Table& table, const Columns& wanted) {
  const bool has_scores = table.answer < 0;
  const int answer = has_scores ? find_column(table.header, kAnswerNames) : table.answer;
  const int response = has_scores ? table.response : table.correct;
  if (answer < 0 || response < 0 || (has_scores && !(wanted.prefers_choices && wanted.correct.empty())))
    return;
  std::vector<std::pair<double, std::string>> right;
  for (const CsvRow& row : table.rows) {
    const std::optional<double> level = number_in(row.cell(table.level));
    if (level && !is_missing(row.cell(answer))) right.emplace_back(*level, row.cell(answer));
  }
  if (right.empty() ? has_scores : !answer_at_higher_levels(right)) return;
  table.correct = response;
  table.holds_choices = true;
  table.answer = table.response = -1;
}

/// Files that were joined may each have their columns in another order.
void take_rows(std::span<CsvRow> rows, Table& table) {
  std::vector<int> sources;
  for (CsvRow& row : rows) {
    if (row.is_comment) continue;
    const auto names = [&](int column) {
      return std::ranges::count(row.cells, table.header.cell(column)) > 0;
    };
    if (names(table.level) && names(table.correct)) {
      sources.clear();
      for (const std::string& name : row.cells == table.header.cells ? Names() : table.header.cells)
        sources.push_back(find_column(row, {name}));
      continue;
    }
    Names cells;
    for (const int source : sources) cells.push_back(row.cell(source));
    if (!sources.empty()) row.cells = cells;
    table.rows.push_back(std::move(row));
  }
}

[[noreturn]] void fail_without_column(const CsvRow& header, const std::string& name,
                                      const std::string& option, const std::string& source) {
  throw InputError(fmt::format("{}: no column {}for {}; the columns are: {:.1000}", source,
                               name.empty() ? "" : "'" + name + "' ", option,
                               fmt::format("{}", fmt::join(header.cells, ", "))));
}

[[noreturn]] void fail_without_columns(Table widest, const Columns& wanted, const std::string& source) {
  find_columns(widest, wanted);
  const char* answers = !wanted.response.empty() ? "`response`"
                        : wanted.correct.empty() ? "`correct` or `response`"
                                                 : "`correct`";
  const auto [option, name] = widest.correct < 0 ? std::pair(answers, wanted.correct)
                              : widest.level < 0 ? std::pair("`level`", wanted.level)
                                                 : std::pair("`total`", wanted.total);
  if (const Names scored = ending_in(widest.header, ".corr");
      widest.correct < 0 && name.empty() && scored.size() > 1)
    throw InputError(fmt::format("{}: several columns hold answers ({}); `correct` picks one", source,
                                 fmt::join(scored, ", ")));
  fail_without_column(widest.header, name, option, source);
}

bool varies_within_a_group(const Table& table, const std::vector<Counted>& counted, int column) {
  std::map<Names, std::string> first;
  return std::ranges::any_of(counted, [&](const Counted& each) {
    const std::string& cell = each.row->cell(column);
    return first.try_emplace(table.group_of(*each.row), cell).first->second != cell;
  });
}

using Groups = std::map<std::string, std::map<double, Tally>>;

/// Pearson's test within each level.
bool differ(const Groups& groups) {
  std::map<double, Tally> pooled;
  for (const auto& [name, levels] : groups) {
    for (const auto& [level, tally] : levels) {
      pooled[level].correct += tally.correct;
      pooled[level].total += tally.total;
    }
  }
  double chi_square = 0, freedom = 0;
  for (const auto& [level, all] : pooled) {
    if (all.correct == 0 || all.correct == all.total) continue;
    const double share = static_cast<double>(all.correct) / static_cast<double>(all.total);
    --freedom;
    for (const auto& [name, levels] : groups) {
      const auto own = levels.find(level);
      if (own == levels.end() || own->second.total == 0) continue;
      const double expected = share * static_cast<double>(own->second.total);
      chi_square +=
          std::pow(static_cast<double>(own->second.correct) - expected, 2) / (expected * (1 - share));
      ++freedom;
    }
  }
  return freedom > 0 && is_unlikely(chi_square, freedom);
}

}  // namespace

bool is_unlikely(double chi_square, double freedom) {
  constexpr double kNormalQuantile = 3.09;
  const double variance = 2 / (9 * freedom);
  return std::cbrt(chi_square / freedom) > 1 - variance + kNormalQuantile * std::sqrt(variance);
}

std::string lower_case(std::string text) {
  std::ranges::transform(text, text.begin(), [](unsigned char c) { return std::tolower(c); });
  return text;
}

bool is_missing(const std::string& cell) {
  static const std::set<std::string> kWords{"",          "none",    "na", "n/a", "nan", "<na>", "null",
                                            "undefined", "missing", "[]", ".",   "-",   "--"};
  return kWords.contains(lower_case(cell));
}

int find_column(const CsvRow& header, const Names& names) {
  for (const std::string& name : names) {
    const auto found = std::ranges::find(header.cells, key_of(name), key_of);
    if (found != header.cells.end()) return static_cast<int>(found - header.cells.begin());
  }
  return -1;
}

int Table::need_column(const std::string& name, const std::string& option, const std::string& source) const {
  const int column = find_column(header, {name});
  if (column < 0) fail_without_column(header, name, option, source);
  return column;
}

Names Table::group_of(const CsvRow& row) const {
  Names cells;
  for (const int column : by) cells.push_back(column < 0 ? source : row.cell(column));
  return cells;
}

int Table::swept_end() const {
  const Names& names = header.cells;
  const auto place_of = [&](const Names& run) {
    return std::search(names.begin(), names.end(), run.begin(), run.end());
  };
  // The second is that of format 1.
  const auto ours = std::min(place_of({"response", "correct", "rt", "forced", "choice"}),
                             place_of({"choice", "correct", "rt"}));
  if (ours == names.end() || names[0] != "trial" || find_column(header, {"file", "file1"}) >= 0) return 0;
  return static_cast<int>(std::find(names.begin(), ours, "answer") - names.begin());
}

bool Table::is_unanswered(const CsvRow& row) const {
  if (response < 0) return false;
  // Our own 0 has no time beside it, and jsPsych 6 writes a key code of -1.
  const std::string& given = row.cell(response);
  return is_missing(given) ||
         (given == "0" && header.cell(response) == "choice" && swept_end() > 0 &&
          row.cell(response + 2).empty()) ||
         (header.cell(response) == "key_press" && given == "-1");
}

Table find_table(const std::string& text, const Columns& wanted, const std::string& source) {
  constexpr std::ptrdiff_t kMostTitleRows = 30;
  Table widest;
  for (const char delimiter : {',', ';', '\t', '|', ' '}) {
    std::vector<CsvRow> rows = split_csv(text, delimiter);
    std::ptrdiff_t titles = 0;
    for (auto row = rows.begin(); row != rows.end() && titles < kMostTitleRows; ++row) {
      titles += row->is_comment ? 0 : 1;
      Table table{.source = source, .header = *row};
      if (delimiter != ' ' && row->cells.size() > widest.header.cells.size()) widest = table;
      if (!find_columns(table, wanted)) continue;
      // NumPy writes its header as a comment; a comment that only speaks of the columns has a header below
      // it.
      const auto below = std::find_if_not(row + 1, rows.end(), std::mem_fn(&CsvRow::is_comment));
      if (Table other{.header = below == rows.end() ? CsvRow() : *below};
          row->is_comment && find_columns(other, wanted))
        continue;
      take_rows({row + 1, rows.end()}, table);
      if (wanted.level.empty()) settle_level(table);
      if (wanted.total.empty() && table.total >= 0) settle_total(table);
      if (table.total < 0 && !table.holds_choices) {
        find_response(table);
        settle_choices(table, wanted);
      }
      if (table.total < 0) table.time = choose_column(table.header, "", kTimeNames, ".rt");
      for (const std::string& name : wanted.by) {
        table.by.push_back(name == "file" ? find_column(table.header, {name})
                                          : table.need_column(name, "`by`", source));
      }
      return table;
    }
  }
  fail_without_columns(widest, wanted, source);
}

std::vector<std::string> pooling_warnings(const Table& table, const std::vector<Counted>& counted) {
  constexpr std::size_t kMostUnnamedGroups = 20, kShown = 4;
  const Names named_groups{"subj", "participant", "observer", "monkey", "animal", "cond", "group"};
  const Names outcomes{"resp",  "key",      "choice",     "choose", "corr",   "answer", "acc",
                       "score", "feedback", "confidence", "error",  "reward", "forced", "evidence"};
  // Each group's levels are compared on their own.
  std::map<std::pair<Names, double>, double> numbered;
  std::vector<double> strata;
  for (const auto& [row, tally] : counted) {
    const auto next = static_cast<double>(numbered.size());
    strata.push_back(numbered.try_emplace({table.group_of(*row), tally.level}, next).first->second);
  }
  std::vector<std::string> warnings;
  for (int column = 0; column < std::ssize(table.header.cells); ++column) {
    if (column == table.level || column == table.correct || column == table.total) continue;
    const std::string& name = table.header.cell(column);
    if (!varies_within_a_group(table, counted, column)) continue;
    Groups groups;
    for (std::size_t i = 0; i < counted.size(); ++i) {
      const auto& [row, tally] = counted[i];
      if (is_missing(row->cell(column))) continue;
      Tally& sum = groups[row->cell(column)][strata[i]];
      sum.correct += tally.correct;
      sum.total += tally.total;
    }
    // A column that only restates the level groups nothing.
    const bool crosses_levels =
        std::ranges::any_of(groups, [](const auto& group) { return group.second.size() > 1; });
    if (groups.size() < 2 || !crosses_levels) continue;
    const bool is_swept = column < table.swept_end() && !numbers_the_trials(name);
    const bool is_named = is_swept || (mentions(name, named_groups) && !mentions(name, {"second"}));
    if (!is_named && (groups.size() > kMostUnnamedGroups || mentions(name, outcomes) ||
                      key_of(name) == "rt" || !differ(groups)))
      continue;
    Names values;
    for (const auto& [value, levels] : groups) {
      if (values.size() < kShown) values.push_back(fmt::format("{:.30}", value));
    }
    warnings.push_back(
        fmt::format("one curve pools the {0} values of column '{1}' ({2}{3}); `by={1}` tells them apart",
                    groups.size(), name, fmt::join(values, ", "), groups.size() > kShown ? ", ..." : ""));
  }
  return warnings;
}

}  // namespace bipole::io
