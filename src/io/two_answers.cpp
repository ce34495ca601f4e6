#include "io/two_answers.h"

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

std::string counted_answer(const Table& table, const std::string& named, const std::string& source) {
  const std::string& column = table.header.cell(table.correct);
  std::vector<Answer> answers;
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
          fmt::format("{}: line {}: '{:.40}' is a third answer in column '{}', after '{:.40}' and '{:.40}'; "
                      "`response={}=VALUE` "
                      "counts one against all others",
                      source, row.line, cell, column, answers[0].text, answers[1].text, column));
    }
    if (answer == answers.end()) answer = answers.insert(answer, Answer{.text = cell});
    answer->levels += *level;
    ++answer->count;
  }
  if (!named.empty())
    throw InputError(fmt::format("{}: no row has the answer '{:.40}' in column '{}'", source, named, column));
  if (answers.size() < 2)
    throw InputError(fmt::format("{}: column '{}' must hold two different answers", source, column));
  const std::optional<double> first = number_in(answers[0].text), second = number_in(answers[1].text);
  const bool first_is_higher = first && second ? *first > *second : answers[0].rank() > answers[1].rank();
  return answers[first_is_higher ? 0 : 1].text;
}

}  // namespace bipole::io
