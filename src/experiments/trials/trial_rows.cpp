#include "experiments/trials/trial_rows.h"

#include <fmt/format.h>

#include <set>

#include "io/tables/csv.h"
#include "io/tables/table_columns.h"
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
  const ExperimentKind& kind = design_.kind;
  std::string text = "trial";
  std::set<std::string> taken{"trial", "choice", "response", "correct", "rt", "forced"};
  for (const Design::Sweep& sweep : design_.sweeps) {
    text += ',' + sweep.key;
    taken.insert(io::lower_case(sweep.key));
  }
  // The table may hold a subject's own trials and answers.
  for (std::size_t i = 0; kind.table && i < kind.table->columns.size(); ++i) {
    std::string name = kind.table->columns[i];
    if (name.empty() || name.starts_with("evidence.")) name = "table." + name;
    while (!taken.insert(io::lower_case(name)).second) name = "table." + name;
    text += ',' + cell_of_text(name);
  }
  if (kind.varies_answer) text += ",answer";
  return text + ",response,correct,rt,forced,choice" + evidence_header();
}

std::string TrialRows::row(std::int64_t trial, const Outcome& outcome) const {
  const ExperimentKind& kind = design_.kind;
  const std::int64_t condition = trial / design_.trials;
  const int right = design_.right_answer(trial);
  std::string text = std::to_string(trial);
  for (std::size_t i = 0; i < design_.sweeps.size(); ++i) text += ',' + to_label(design_.value(condition, i));
  if (kind.table) {
    for (const std::string& cell : kind.table->rows[design_.row(condition)].cells)
      text += ',' + cell_of_text(cell);
  }
  if (kind.varies_answer) text += ',' + name_of(right);
  text += ',' + name_of(outcome.choice) + ',';
  if (right != Outcome::kNone) text += outcome.choice == right ? '1' : '0';
  text += ',' + cell_of(outcome.reaction_time) + ',';
  if (outcome.evidence.empty())
    return text + fmt::format(",{}{}\n", outcome.choice, std::string(kind.answers.size(), ','));
  return text +
         fmt::format("{:d},{},{}\n", outcome.is_forced, outcome.choice, fmt::join(outcome.evidence, ","));
}

std::string take_last_cell(std::string_view& line) {
  const std::size_t comma = line.rfind(',');
  std::string cell(line.substr(comma + 1));
  line = line.substr(0, comma == std::string_view::npos ? 0 : comma);
  return cell;
}

Outcome TrialRows::outcome_in(const std::string& line) const {
  std::string_view rest = line;
  const std::vector<std::string>& answers = design_.kind.answers;
  Outcome outcome;
  outcome.evidence.resize(answers.size());
  for (auto value = outcome.evidence.rbegin(); value != outcome.evidence.rend(); ++value)
    *value = std::strtof(take_last_cell(rest).c_str(), nullptr);
  take_last_cell(rest);
  const std::string forced = take_last_cell(rest);
  outcome.is_forced = forced == "1";
  if (forced.empty()) outcome.evidence.clear();
  outcome.reaction_time = io::number_in(take_last_cell(rest)).value_or(NAN);
  take_last_cell(rest);
  const auto chosen = std::ranges::find(answers, take_last_cell(rest));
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
