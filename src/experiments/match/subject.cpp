#include "experiments/match/subject.h"

#include <fmt/format.h>

#include <map>

#include "bipole/error.h"
#include "experiments/stimuli/random.h"
#include "io/tables/two_answers.h"
#include "runtime/checksum.h"

namespace bipole::match {
namespace {

/// The level is looked for under the experiment's name for it, and then under the usual ones.
io::TrialTable read_table(const Wanted& wanted, const trials::ExperimentKind& kind) {
  io::Columns columns = wanted.columns;
  const auto column_for = [&](const std::string& key) {
    return kind.columns.contains(key) ? kind.columns.at(key) : key;
  };
  if (kind.table) {
    for (const int column : kind.table->by_columns)
      columns.by.push_back(column_for(kind.table->columns[column]));
  }
  for (const std::string& key : kind.by) columns.by.push_back(column_for(key));
  if (columns.level.empty()) columns.level = column_for(kind.level);
  if (columns.response.empty() && columns.correct.empty() && kind.columns.contains("response"))
    columns.response = kind.columns.at("response");
  columns.may_lack_level = wanted.columns.level.empty() && !kind.columns.contains(kind.level);
  columns.may_lack_correct = true;
  return io::read_trial_table({wanted.data}, columns, wanted.missed);
}

int counted_answer(const io::TrialTable& table, const trials::ExperimentKind& kind, const io::Path& data) {
  if (table.counted.empty()) return trials::Outcome::kNone;
  const bool has_intervals =
      (kind.table && kind.table->rows[0].clips.size() > 1) || kind.task->stimuli.has_a_reference;
  for (int answer = 1; answer <= std::ssize(kind.answers); ++answer) {
    if (io::same_value(table.counted, kind.answers[answer - 1])) return answer;
    if (has_intervals && io::number_in(table.counted) == answer) return answer;
  }
  throw InputError(fmt::format("{}: the answer '{}' in column '{}' is not one of the experiment's: {}",
                               data.string(), table.counted, table.columns.correct,
                               fmt::join(kind.answers, ", ")));
}

/// 0 if the table has no times. Nobody answers within 20 ms, or takes 20 s as a rule.
double ms_per_unit(const io::TrialTable& table, const Listener& listener) {
  std::vector<double> times;
  for (const io::TrialTable::Row& row : table.rows) {
    if (!std::isnan(row.time)) times.push_back(row.time);
  }
  if (times.empty()) return 0;
  std::ranges::sort(times);
  const double median = times[times.size() / 2];
  const bool is_in_seconds = median < 20;
  listener.note(fmt::format("reaction times are taken as {}, since their median is {:g}",
                            is_in_seconds ? "seconds" : "ms", median));
  return is_in_seconds ? 1000 : 1;
}

bool same_level(double first, double second) { return std::abs(first - second) <= 1e-6 * std::abs(first); }

bool same_group(const fits::Group& first, const fits::Group& second) {
  const auto value = &fits::Group::value_type::second;
  return std::ranges::equal(first, second, io::same_value, value, value);
}

}  // namespace

Subject read_subject(const Wanted& wanted, const trials::ExperimentKind& kind, bool with_times, int seed,
                     const Listener& listener) {
  const io::TrialTable table = read_table(wanted, kind);
  if (with_times && !table.bad_time.empty()) throw InputError(table.bad_time);
  listener.note(table.summary);
  for (const std::string& warning : table.warnings) {
    const std::size_t advice = warning.find("; `by=");
    listener.warn(advice == std::string::npos ? warning
                                              : warning.substr(0, advice) + "; `where=COL=VALUE` takes one");
  }
  const double unit = with_times ? ms_per_unit(table, listener) : 0;
  if (with_times && unit == 0)
    listener.note("the table has no reaction times, as in a column 'rt', so only choices are fitted");
  Subject subject{.points = {},
                  .counted = counted_answer(table, kind, wanted.data),
                  .has_times = unit > 0,
                  .checksum = ""};
  if (subject.counted != trials::Outcome::kNone && kind.varies_answer)
    throw InputError(kind.name +
                     " changes the right answer from trial to trial, so the data need a column `correct`");

  std::map<fits::Group, std::map<double, Subject::Point>, fits::GroupOrder> curves;
  Checksum checksum;
  Random lots(seed);
  for (const io::TrialTable::Row& row : table.rows) {
    fits::Group group;
    for (std::size_t i = 0; i < row.group.size(); ++i) group.emplace_back(table.columns.by[i], row.group[i]);
    const Tally& tally = row.tally;
    const double time = with_times ? row.time : NAN;
    checksum.add(fmt::format("{} {} {} {} {}\n", fits::label_of(group), tally.level, tally.correct,
                             tally.total, time));
    if (tally.total == 0) continue;
    Subject::Point& point =
        curves[group].try_emplace(tally.level, Subject::Point{group, tally.level}).first->second;
    for (std::int64_t trial = 0; trial < tally.total; ++trial) {
      Sums& half = lots.uniform() < wanted.held_out ? point.held_out : point.fitted;
      const int choice = trial < tally.correct ? trials::Outcome::kTarget : trials::Outcome::kOther;
      half.add({.choice = choice, .reaction_time = time * unit}, trials::Outcome::kTarget);
    }
  }
  for (const auto& [group, levels] : curves) {
    for (const auto& [level, point] : levels) subject.points.push_back(point);
  }
  if (std::ranges::none_of(subject.points,
                           [](const Subject::Point& point) { return point.fitted.trials > 0; }))
    throw InputError(wanted.data.string() + ": no trial is left to fit");
  subject.checksum = checksum.text();
  return subject;
}

std::vector<int> points_of_conditions(const Subject& subject, const trials::Design& design,
                                      const io::Path& data) {
  const trials::Places places(design);
  const std::vector<Subject::Point>& points = subject.points;
  std::vector<int> found(design.conditions(), -1);
  std::vector<bool> is_scored(points.size());
  std::map<int, int> right_answers;  // of the points
  for (std::int64_t condition = 0; condition < design.conditions(); ++condition) {
    const double level = places.level(condition);
    const fits::Group group = places.group(condition);
    const auto point = std::ranges::find_if(points, [&](const Subject::Point& each) {
      return same_level(each.level, level) && same_group(each.group, group);
    });
    if (point == points.end()) continue;
    found[condition] = static_cast<int>(point - points.begin());
    const int right = design.right_answer(condition * design.trials);
    const bool counts_an_answer = subject.counted != trials::Outcome::kNone;
    if (counts_an_answer || right != trials::Outcome::kNone) is_scored[found[condition]] = true;
    if (counts_an_answer && level != 0 && right != trials::Outcome::kNone &&
        right_answers.try_emplace(found[condition], right).first->second != right) {
      throw InputError(
          fmt::format("{}: the stimuli at {}={} have different right answers, so one answer's share says "
                      "nothing; the data "
                      "need a column 'correct', or 'answer' beside 'response'",
                      data.string(), places.level_name(), level));
    }
  }
  for (int i = 0; i < std::ssize(points); ++i) {
    if (is_scored[i]) continue;
    throw InputError(fmt::format(
        "{} has trials at {}={}{}, where the experiment has {}", data.string(), places.level_name(),
        points[i].level, points[i].group.empty() ? "" : ", " + fits::label_of(points[i].group),
        std::ranges::count(found, i) == 0 ? "no stimulus"
                                          : "no right answer; `response` matches the answers themselves"));
  }
  return found;
}

}  // namespace bipole::match
