#include "experiments/trials/trial_log.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstring>
#include <fstream>

#include "bipole/error.h"
#include "io/csv.h"

namespace bipole::trials {
namespace {

Outcome outcome_in(const std::string& line, int choice_column) {
  const std::vector<io::CsvRow> rows = io::split_csv(line, ',');
  if (rows.empty()) return {};
  const std::string& choice = rows[0].cell(choice_column);
  const std::string& time = rows[0].cell(choice_column + 2);
  return {.choice = choice == "1"   ? Outcome::kTarget
                    : choice == "2" ? Outcome::kOther
                                    : Outcome::kNone,
          .reaction_time = time.empty() ? NAN : std::strtod(time.c_str(), nullptr)};
}

}  // namespace

/// Keeps every whole row. A kill can leave only the last one cut short.
TrialLog::TrialLog(const Design& design, io::Path path)
    : design_(design), path_(std::move(path)), sums_(design.conditions()) {
  std::string header = "trial";
  for (const Design::Sweep& sweep : design_.sweeps) header += ',' + sweep.key;
  header += ",choice,correct,rt\n";
  std::int64_t bytes = 0;
  std::ifstream file(path_, std::ios::binary);
  for (std::string line; std::getline(file, line) && !file.eof(); bytes += std::ssize(line) + 1) {
    const Outcome outcome = outcome_in(line, 1 + static_cast<int>(design_.sweeps.size()));
    if (done_ == design_.total() || line + '\n' != (bytes == 0 ? header : row(outcome))) {
      throw InputError(
          fmt::format("{}: line {} has been changed; restore the file, or add `force` to start again",
                      path_.string(), bytes == 0 ? 1 : done_ + 2));
    }
    if (bytes > 0) count(outcome);
  }
  table_ = open(path_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
  if (table_ < 0 || ftruncate(table_, bytes) != 0)
    throw std::runtime_error("cannot write " + path_.string() + ": " + std::strerror(errno));
  if (bytes == 0) write(header);
}

TrialLog::~TrialLog() { close(table_); }

std::string TrialLog::row(const Outcome& outcome) const {
  std::string text = std::to_string(done_);
  for (std::size_t i = 0; i < design_.sweeps.size(); ++i)
    text += ',' + to_label(design_.value(done_ / design_.trials, i));
  return text +
         fmt::format(",{},{:d},{}\n", static_cast<int>(outcome.choice), outcome.choice == Outcome::kTarget,
                     std::isnan(outcome.reaction_time) ? "" : fmt::format("{}", outcome.reaction_time));
}

void TrialLog::count(const Outcome& outcome) {
  Sums& sums = sums_[done_++ / design_.trials];
  sums.correct += outcome.choice == Outcome::kTarget ? 1 : 0;
  sums.undecided += outcome.choice == Outcome::kNone ? 1 : 0;
  if (std::isnan(outcome.reaction_time)) return;
  ++sums.timed;
  sums.time += outcome.reaction_time;
  sums.squared_time += outcome.reaction_time * outcome.reaction_time;
}

void TrialLog::write(const std::string& text) {
  for (std::string_view rest = text; !rest.empty();) {
    const ssize_t written = ::write(table_, rest.data(), rest.size());
    if (written < 0) {
      throw std::runtime_error(
          fmt::format("cannot write {}: {}; the same command resumes", path_.string(), std::strerror(errno)));
    }
    rest.remove_prefix(written);
  }
  fdatasync(table_);
}

void TrialLog::append(const std::vector<Outcome>& outcomes) {
  std::string text;
  for (const Outcome& outcome : outcomes) {
    text += row(outcome);
    count(outcome);
  }
  write(text);
}

}  // namespace bipole::trials
