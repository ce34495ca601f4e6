#include "io/tables/two_answers.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bipole/error.h"

namespace bipole::io {
namespace {

struct Answer {
  std::string text;
  double levels = 0, count = 0;

  double rank() const {
    const std::string word = lower_case(text);
    if (word == "yes" || word == "true") return HUGE_VAL;
    return levels / count;
  }
};

}  // namespace

bool same_value(const std::string& first, const std::string& second) {
  const std::optional<double> number = number_in(first);
  return number ? number == number_in(second) : lower_case(first) == lower_case(second);
}

std::optional<std::string> answer_at_higher_levels(std::vector<std::pair<double, std::string>> right) {
  std::ranges::sort(right);
  int changes = 0;
  for (std::size_t i = 1; i < right.size(); ++i) {
    if (same_value(right[i].second, right[i - 1].second)) continue;
    if (right[i].first == right[i - 1].first) return std::nullopt;
    ++changes;
  }
  return changes == 1 ? std::optional(right.back().second) : std::nullopt;
}

std::string counted_answer(const std::vector<Table>& tables, const std::string& named) {
  const std::string& column = tables.front().header.cell(tables.front().correct);
  std::vector<Answer> answers;
  for (const Table& table : tables) {
    for (const CsvRow& row : table.rows) {
      const std::string& cell = row.cell(table.correct);
      const std::optional<double> level = number_in(row.cell(table.level));
      if (is_missing(cell) || !level) continue;
      if (!named.empty() && same_value(cell, named)) return cell;
      if (!named.empty()) continue;
      auto answer =
          std::ranges::find_if(answers, [&](const Answer& each) { return same_value(each.text, cell); });
      if (answer == answers.end() && answers.size() == 2) {
        throw InputError(
            fmt::format("{0}: line {1}: '{2:.40}' is a third answer in column '{3}', after '{4:.40}' and "
                        "'{5:.40}'; if one "
                        "means no response, `where={3}!=VALUE` leaves it out, and otherwise "
                        "`response={3}=VALUE` counts one "
                        "against all others",
                        table.source, row.line, cell, column, answers[0].text, answers[1].text));
      }
      if (answer == answers.end()) answer = answers.insert(answer, Answer{.text = cell});
      answer->levels += *level;
      ++answer->count;
    }
  }
  const std::string& source = tables.front().source;
  if (!named.empty())
    throw InputError(fmt::format("{}: no row has the answer '{:.40}' in column '{}'", source, named, column));
  if (answers.size() < 2)
    throw InputError(fmt::format("{}: column '{}' must hold two different answers", source, column));
  const std::optional<double> first = number_in(answers[0].text), second = number_in(answers[1].text);
  const bool first_is_higher = first && second ? *first > *second : answers[0].rank() > answers[1].rank();
  return answers[first_is_higher ? 0 : 1].text;
}

}  // namespace bipole::io
