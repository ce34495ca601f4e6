#include "experiments/trials/trial_log.h"

#include <fmt/core.h>

#include <fstream>

#include "bipole/error.h"
#include "experiments/trials/old_trials.h"

namespace bipole::trials {

TrialLog::TrialLog(const Design& design, const io::Path& folder, bool with_traces)
    : design_(design), rows_(design), sums_(design.conditions()) {
  using Line = io::Journal::Line;
  upgrade_trials(design, folder / "trials.csv");
  trials_ =
      std::make_unique<io::Journal>(folder / "trials.csv", rows_.header(), [&](const std::string& line) {
        const Outcome outcome = rows_.outcome_in(line);
        if (done_ == design.total() || line + '\n' != rows_.row(done_, outcome)) return Line::kChanged;
        count(outcome);
        return Line::kKept;
      });
  if (!with_traces) return;
  // A trace is written before its trial, so the file may go on beyond the trials that are done.
  std::int64_t last = -1;
  traces_ = std::make_unique<io::Journal>(
      folder / "traces.csv", rows_.trace_header(), [&](const std::string& line) {
        const std::int64_t trial = std::strtoll(line.c_str(), nullptr, 10);
        if (trial >= done_) return last + 1 == done_ ? Line::kCutOff : Line::kChanged;
        const std::int64_t earlier = std::exchange(last, trial);
        return trial == earlier || trial == earlier + 1 ? Line::kKept : Line::kChanged;
      });
  if (last + 1 != done_) traces_->fail_as_changed();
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
