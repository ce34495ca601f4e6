#include "experiments/trials/trial_rows.h"

#include <fmt/format.h>

#include <set>

#include "io/csv.h"
#include "io/table_columns.h"
#include "io/text.h"

namespace bipole::trials {
namespace {

template <class Number>
std::string cell_of(Number number) {
  return std::isnan(number) ? "" : fmt::format("{}", number);
}

/// A number stays one, and anything else stays text, on one line.
std::string cell_of_text(std::string text) {
  std::ranges::replace(text, '\n', ' ');
  return io::number_in(text) && text.find(',') == std::string::npos ? text
                                                                    : io::csv_text(io::valid_utf8(text));
}

}  // namespace

std::string TrialRows::name_of(int answer) const {
  return answer == Outcome::kNone ? "" : design_.kind.answers[answer - 1];
}

std::string TrialRows::evidence_header() const {
  return fmt::format(",evidence.{}\n", fmt::join(design_.kind.answers, ",evidence."));
}

std::string TrialRows::header() const {
  const Kind& kind = design_.kind;
  std::string text = "trial";
  std::set<std::string> taken{"trial", "response", "correct", "rt", "forced"};
  for (const Design::Sweep& sweep : design_.sweeps) {
    text += ',' + sweep.key;
    taken.insert(io::lower_case(sweep.key));
  }
  if (kind.has_choice_column) return text + ",choice,correct,rt\n";
  // The table may hold a subject's own trials and answers.
  for (std::size_t i = 0; kind.table && i < kind.table->columns.size(); ++i) {
    std::string name = kind.table->columns[i];
    if (name.empty() || name.starts_with("evidence.")) name = "table." + name;
    while (!taken.insert(io::lower_case(name)).second) name = "table." + name;
    text += ',' + cell_of_text(name);
  }
  if (kind.varies_answer) text += ",answer";
  return text + (is_timed_ ? ",response,correct,rt,forced" : ",response,correct") + evidence_header();
}

std::string TrialRows::row(std::int64_t trial, const Outcome& outcome) const {
  const Kind& kind = design_.kind;
  const std::int64_t condition = trial / design_.trials;
  const int right = design_.right_answer(trial);
  std::string text = std::to_string(trial);
  for (std::size_t i = 0; i < design_.sweeps.size(); ++i) text += ',' + to_label(design_.value(condition, i));
  if (kind.has_choice_column)
    return text + fmt::format(",{},{:d},{}\n", outcome.choice, outcome.choice == right,
                              cell_of(outcome.reaction_time));
  if (kind.table) {
    for (const std::string& cell : kind.table->rows[design_.row(condition)].cells)
      text += ',' + cell_of_text(cell);
  }
  if (kind.varies_answer) text += ',' + name_of(right);
  text += ',' + name_of(outcome.choice);
  text += right == Outcome::kNone ? "," : fmt::format(",{:d}", outcome.choice == right);
  if (is_timed_) text += fmt::format(",{},{:d}", cell_of(outcome.reaction_time), outcome.is_forced);
  return text + fmt::format(",{}\n", fmt::join(outcome.evidence, ","));
}

Outcome TrialRows::outcome_in(const std::string& line) const {
  // Our own cells come last, and hold no comma.
  std::string_view rest = line;
  const auto take_last = [&] {
    const std::size_t comma = rest.rfind(',');
    std::string cell(rest.substr(comma + 1));
    rest = rest.substr(0, comma == std::string_view::npos ? 0 : comma);
    return cell;
  };
  const std::vector<std::string>& answers = design_.kind.answers;
  Outcome outcome;
  if (design_.kind.has_choice_column) {
    outcome.reaction_time = io::number_in(take_last()).value_or(NAN);
    take_last();
    const std::string choice = take_last();
    outcome.choice = choice == "1" ? Outcome::kTarget : choice == "2" ? Outcome::kOther : Outcome::kNone;
    return outcome;
  }
  outcome.evidence.resize(answers.size());
  for (auto value = outcome.evidence.rbegin(); value != outcome.evidence.rend(); ++value)
    *value = std::strtof(take_last().c_str(), nullptr);
  if (is_timed_) {
    outcome.is_forced = take_last() == "1";
    outcome.reaction_time = io::number_in(take_last()).value_or(NAN);
  }
  take_last();
  const auto chosen = std::ranges::find(answers, take_last());
  if (chosen != answers.end()) outcome.choice = static_cast<int>(chosen - answers.begin()) + 1;
  return outcome;
}

std::string TrialRows::trace_header() const { return "trial,step" + evidence_header(); }

std::string TrialRows::trace_rows(std::int64_t trial, const Outcome& outcome) const {
  const std::size_t answers = design_.kind.answers.size();
  std::string text;
  for (std::size_t step = 0; step < outcome.trace.size() / answers; ++step) {
    text += fmt::format("{},{}", trial, step + 1);
    for (std::size_t answer = 0; answer < answers; ++answer)
      text += ',' + cell_of(outcome.trace[step * answers + answer]);
    text += '\n';
  }
  return text;
}

}  // namespace bipole::trials
