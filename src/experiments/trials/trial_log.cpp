#include "experiments/trials/trial_log.h"

#include <fmt/core.h>

#include <fstream>

#include "bipole/error.h"
#include "experiments/trials/old_trials.h"

namespace bipole::trials {
namespace {

[[noreturn]] void fail_as_changed(const io::Path& path, std::int64_t line) {
  throw InputError(fmt::format(
      "{}: line {} has been changed; restore the file, or add `force` to start again", path.string(), line));
}

}  // namespace

TrialLog::TrialLog(const Design& design, const io::Path& folder, bool with_traces)
    : design_(design), rows_(design), sums_(design.conditions()) {
  upgrade_trials(design, folder / "trials.csv");
  const std::int64_t trial_bytes = take_up_trials(folder / "trials.csv");
  const std::int64_t trace_bytes = with_traces ? take_up_traces(folder / "traces.csv") : 0;
  trials_ = std::make_unique<io::GrowingFile>(folder / "trials.csv", trial_bytes);
  if (trial_bytes == 0) trials_->append(rows_.header());
  if (!with_traces) return;
  traces_ = std::make_unique<io::GrowingFile>(folder / "traces.csv", trace_bytes);
  if (trace_bytes == 0) traces_->append(rows_.trace_header());
}

std::int64_t TrialLog::take_up_trials(const io::Path& path) {
  std::int64_t bytes = 0;
  std::ifstream file(path, std::ios::binary);
  for (std::string line; std::getline(file, line) && !file.eof(); bytes += std::ssize(line) + 1) {
    if (bytes == 0 && line + '\n' != rows_.header()) fail_as_changed(path, 1);
    if (bytes == 0) continue;
    const Outcome outcome = rows_.outcome_in(line);
    if (done_ == design_.total() || line + '\n' != rows_.row(done_, outcome))
      fail_as_changed(path, done_ + 2);
    count(outcome);
  }
  return bytes;
}

/// A trace is written before its trial, so the file may go on beyond the trials that are done.
std::int64_t TrialLog::take_up_traces(const io::Path& path) const {
  std::int64_t bytes = 0, lines = 0, last_trial = -1;
  std::ifstream file(path, std::ios::binary);
  for (std::string line; std::getline(file, line) && !file.eof(); bytes += std::ssize(line) + 1) {
    if (++lines == 1) continue;
    const std::int64_t trial = std::strtoll(line.c_str(), nullptr, 10);
    if (trial >= done_) break;
    if (trial != last_trial && trial != last_trial + 1) fail_as_changed(path, lines);
    last_trial = trial;
  }
  if (last_trial + 1 != done_) fail_as_changed(path, lines + 1);
  return bytes;
}

void TrialLog::count(const Outcome& outcome) {
  const int curve_answer = design_.kind.curve_answer;
  sums_[done_ / design_.trials].add(
      outcome, curve_answer != Outcome::kNone ? curve_answer : design_.right_answer(done_));
  ++done_;
}

void TrialLog::append(const std::vector<Outcome>& outcomes) {
  std::string trials, traces;
  for (const Outcome& outcome : outcomes) {
    trials += rows_.row(done_, outcome);
    if (traces_) traces += rows_.trace_rows(done_, outcome);
    count(outcome);
  }
  if (traces_) traces_->append(traces);
  trials_->append(trials);
  // Waiting for the disk would cost more than a small batch does.
  if (since_sync_.seconds() < 1) return;
  if (traces_) traces_->sync();
  trials_->sync();
  since_sync_ = {};
}

void TrialLog::close() {
  if (traces_) traces_->close();
  trials_->close();
}

}  // namespace bipole::trials
