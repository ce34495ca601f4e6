#include "experiments/trials/ledger.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <fstream>

#include "bipole/error.h"
#include "bipole/version.h"
#include "experiments/fit_output.h"
#include "io/results_folder.h"

namespace bipole::trials {
namespace {

/// Everything that the trials depend on.
io::Json identity(const Design& design, const std::string& backend) {
  io::Json sweeps = io::Json::array();
  for (const Design::Sweep& sweep : design.sweeps) {
    io::Json values = io::Json::array();
    for (const Parameters::Value& value : sweep.values)
      std::visit([&](const auto& held) { values.push_back(held); }, value);
    sweeps.push_back({{"key", sweep.key}, {"values", values}});
  }
  return {{"format", 1},        {"experiment", design.kind.name},    {"preset", design.preset},
          {"sweep", sweeps},    {"trials", design.trials},           {"seed", design.base.integer("seed")},
          {"backend", backend}, {"params", io::to_json(design.base)}};
}

bool is_number(const Parameters::Value& value) {
  return std::holds_alternative<int>(value) || std::holds_alternative<double>(value);
}

}  // namespace

Ledger::Ledger(const Design& design, const std::string& backend, const io::Path& folder, bool force)
    : design_(design), backend_(backend), folder_(folder), sums_(design.conditions()) {
  io::make_folder(folder);
  lock_ = open(folder.c_str(), O_RDONLY | O_CLOEXEC);
  // Some network file systems cannot lock; only a lock that is held stops the run.
  if (flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw InputError(folder.string() + " is in use by another run");
  if (!force && exists(folder / "run.json")) {
    refuse_if_different();
  } else {
    io::check_results_folder(folder, force);
    io::clear_results_folder(folder);
    write_record(false);
  }
  take_up();
}

Ledger::~Ledger() {
  close(table_);
  close(lock_);
}

void Ledger::write_record(bool complete) const {
  io::Json record = identity(design_, backend_);
  record.update({{"version", version()}, {"complete", complete}});
  io::write_file(folder_ / "run.json", io::to_text(record));
}

void Ledger::refuse_if_different() const {
  const io::Json stored = io::Json::parse(io::read_text(folder_ / "run.json"), nullptr, false),
                 wanted = identity(design_, backend_);
  const auto compare = [&](const std::string& name, const io::Json& there, const io::Json& here) {
    if (there == here) return;
    throw InputError(
        fmt::format("{} holds another run: its {} is {}, not {}; choose another folder, or add --force",
                    folder_.string(), name, there.dump(), here.dump()));
  };
  for (const auto& [key, value] : wanted.items()) {
    const io::Json there = stored.is_object() ? stored.value(key, io::Json()) : io::Json();
    if (key != "params" || !there.is_object()) {
      compare(key, there, value);
      continue;
    }
    for (const auto& [name, setting] : value.items())
      compare("parameter '" + name + "'", there.value(name, io::Json()), setting);
  }
}

std::string Ledger::row(const Outcome& outcome) const {
  std::string text = std::to_string(done_);
  for (std::size_t i = 0; i < design_.sweeps.size(); ++i)
    text += ',' + to_label(design_.value(done_ / design_.trials, i));
  return text +
         fmt::format(",{},{:d},{}\n", static_cast<int>(outcome.choice), outcome.choice == Outcome::kTarget,
                     std::isnan(outcome.reaction_time) ? "" : fmt::format("{}", outcome.reaction_time));
}

void Ledger::count(const Outcome& outcome) {
  Sums& sums = sums_[done_++ / design_.trials];
  sums.correct += outcome.choice == Outcome::kTarget ? 1 : 0;
  if (std::isnan(outcome.reaction_time)) return;
  ++sums.timed;
  sums.time += outcome.reaction_time;
  sums.squared_time += outcome.reaction_time * outcome.reaction_time;
}

/// Keeps every whole row. A kill can leave only the last one cut short.
void Ledger::take_up() {
  const io::Path path = folder_ / "trials.csv";
  std::string header = "trial";
  for (const Design::Sweep& sweep : design_.sweeps) header += ',' + sweep.key;
  header += ",choice,correct,rt\n";
  std::ifstream file(path, std::ios::binary);
  for (std::string line; std::getline(file, line) && !file.eof(); bytes_ += std::ssize(line) + 1) {
    const std::size_t last = line.rfind(',');
    Outcome outcome;
    if (bytes_ > 0 && last != std::string::npos && last >= 3) {
      outcome = {static_cast<Outcome::Choice>(std::clamp(line[last - 3] - '0', 0, 2)),
                 last + 1 == line.size() ? NAN : std::strtod(&line[last + 1], nullptr)};
    }
    if (done_ == design_.total() || line + '\n' != (bytes_ == 0 ? header : row(outcome))) {
      throw InputError(
          fmt::format("{}: line {} has been changed; restore the file, or add --force to start again",
                      path.string(), bytes_ == 0 ? 1 : done_ + 2));
    }
    if (bytes_ > 0) count(outcome);
  }
  table_ = open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
  if (table_ < 0 || ftruncate(table_, bytes_) != 0)
    throw std::runtime_error("cannot write " + path.string() + ": " + std::strerror(errno));
  if (bytes_ == 0) write(header);
}

void Ledger::write(const std::string& text) {
  for (std::string_view rest = text; !rest.empty();) {
    const ssize_t written = ::write(table_, rest.data(), rest.size());
    if (written < 0) {
      throw std::runtime_error(fmt::format("cannot write {}: {}; the same command resumes",
                                           (folder_ / "trials.csv").string(), std::strerror(errno)));
    }
    rest.remove_prefix(written);
  }
  fdatasync(table_);
}

void Ledger::append(const std::vector<Outcome>& outcomes) {
  std::string text;
  for (const Outcome& outcome : outcomes) {
    text += row(outcome);
    count(outcome);
  }
  write(text);
}

/// The first swept number is the level; each combination of the other keys is one curve.
std::string Ledger::finish(const FitOptions& options, std::string& summary) {
  const auto& sweeps = design_.sweeps;
  const std::size_t axis =
      std::ranges::find_if(sweeps, [](const Design::Sweep& sweep) { return is_number(sweep.values[0]); }) -
      sweeps.begin();
  const std::string level_name = axis < sweeps.size() ? sweeps[axis].key : "level";
  io::Plot accuracy{design_.kind.name, level_name, "share correct"},
      times{design_.kind.name + ": mean reaction time", level_name, "ms"};
  std::vector<std::vector<Tally>> data;
  for (std::int64_t condition = 0; condition < design_.conditions(); ++condition) {
    std::string label;
    for (std::size_t i = 0; i < sweeps.size(); ++i) {
      if (i != axis)
        label += (label.empty() ? "" : ", ") + sweeps[i].key + "=" + to_label(design_.value(condition, i));
    }
    const std::size_t curve =
        std::ranges::find(times.series, label, &io::Series::label) - times.series.begin();
    if (curve == data.size()) data.emplace_back(), times.series.push_back({label, {}, {}, io::Series::kDots});
    const Sums& sums = sums_[condition];
    const double level = axis < sweeps.size() ? std::stod(to_label(design_.value(condition, axis))) : 0;
    const auto timed = static_cast<double>(sums.timed);
    const double mean = sums.time / timed,
                 error = std::sqrt(std::max(0.0, sums.squared_time / timed - mean * mean) / timed);
    data[curve].push_back({level, sums.correct, design_.trials});
    io::Series& series = times.series[curve];
    series.x.push_back(level);
    series.y.push_back(mean);
    series.low.push_back(mean - error);
    series.high.push_back(mean + error);
  }
  io::Json curves;
  for (std::size_t i = 0; i < data.size(); ++i) {
    const std::string& label = times.series[i].label;
    FitOptions chosen = options;
    if (options.function == "weibull" && std::ranges::min(data[i], {}, &Tally::level).level < 0)
      chosen.function = "gauss";
    const Fit fitted = fit(data[i], chosen);
    add_curve(accuracy, label, data[i], fitted);
    summary += (label.empty() ? "" : label + ": ") + describe(fitted);
    curves.emplace_back(to_json(fitted)).update({{"level", level_name}, {"condition", label}});
  }
  io::Json result = curves[0];
  if (curves.size() > 1) result["curves"] = curves;
  io::write_file(folder_ / "fit.json", io::to_text(result));
  io::write_file(folder_ / "curve.svg", io::to_svg({accuracy}));
  if (std::ranges::any_of(sums_, [](const Sums& sums) { return sums.timed > 0; }))
    io::write_file(folder_ / "rt.svg", io::to_svg({times}));
  write_record(true);
  return io::to_text(result);
}

}  // namespace bipole::trials
