#include "experiments/trials/old_trials.h"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>

#include "experiments/trials/trial_rows.h"

namespace bipole::trials {
namespace {

/// The line ended in choice, correct and rt.
std::string from_choice(std::string_view line, const std::vector<std::string>& answers) {
  std::string_view rest = line;
  const std::string time = take_last_cell(rest);
  const std::string correct = take_last_cell(rest);
  const std::string choice = take_last_cell(rest);
  const std::string response = choice == "1" ? answers[0] : choice == "2" ? answers[1] : "";
  return fmt::format("{},{},{},{},,{}{}\n", rest, response, correct, time, choice,
                     std::string(answers.size(), ','));
}

/// The line ended in response, correct, perhaps rt and forced, and the evidence.
std::string from_response(std::string_view line, const std::vector<std::string>& answers, bool is_timed) {
  std::string_view rest = line;
  for (std::size_t i = 0; i < answers.size(); ++i) take_last_cell(rest);
  const std::string_view evidence = line.substr(rest.size());
  const std::string forced = is_timed ? take_last_cell(rest) : "0";
  const std::string time = is_timed ? take_last_cell(rest) : "";
  const std::string correct = take_last_cell(rest);
  const std::string response = take_last_cell(rest);
  const auto chosen = std::ranges::find(answers, response);
  const std::ptrdiff_t choice = chosen == answers.end() ? 0 : chosen - answers.begin() + 1;
  return fmt::format("{},{},{},{},{},{}{}\n", rest, response, correct, time, forced, choice, evidence);
}

}  // namespace

void upgrade_trials(const Design& design, const io::Path& path) {
  const std::vector<std::string>& answers = design.kind.answers;
  std::ifstream file(path, std::ios::binary);
  std::string line;
  std::getline(file, line);
  const std::string evidence = fmt::format(",evidence.{}", fmt::join(answers, ",evidence."));
  const bool has_choice = line.ends_with(",choice,correct,rt");
  const bool is_timed = line.ends_with(",response,correct,rt,forced" + evidence);
  if (!has_choice && !is_timed && !line.ends_with(",response,correct" + evidence)) return;
  io::AtomicFile upgraded(path);
  upgraded.write(TrialRows(design).header());
  while (std::getline(file, line) && !file.eof())
    upgraded.write(has_choice ? from_choice(line, answers) : from_response(line, answers, is_timed));
  if (file.bad()) throw std::runtime_error("cannot read " + path.string());
  upgraded.commit_durably();
}

}  // namespace bipole::trials
