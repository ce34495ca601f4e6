#include "experiments/match/match.h"

#include <fmt/format.h>

#include <map>
#include <set>

#include "bipole/error.h"
#include "experiments/match/optimise.h"
#include "experiments/match/predictor.h"
#include "experiments/match/report.h"
#include "experiments/match/score.h"
#include "experiments/trials/ensemble_folder.h"
#include "io/records/journal.h"
#include "io/tables/csv.h"
#include "runtime/stopwatch.h"

namespace bipole::match {
namespace {

using trials::Design;

/// search.csv: every point that was tried. The search is the same each time, so it resumes by looking them
/// up.
class Tries {
 public:
  Tries(const io::Path& path, const std::vector<std::string>& keys)
      : file_(path, fmt::format("{},log_likelihood\n", fmt::join(keys, ",")), [&](const std::string& line) {
          Values numbers;
          for (const io::CsvRow& row : io::split_csv(line, ',')) {
            for (const std::string& cell : row.cells) numbers.push_back(std::strtod(cell.c_str(), nullptr));
          }
          if (numbers.size() != keys.size() + 1 || fmt::format("{}", fmt::join(numbers, ",")) != line)
            return io::Journal::Line::kChanged;
          known_[{numbers.begin(), numbers.end() - 1}] = numbers.back();
          return io::Journal::Line::kKept;
        }) {}

  /// The likelihood, or nothing.
  Values find(const Values& values) const {
    return known_.contains(values) ? Values{known_.at(values)} : Values();
  }
  void add(const Values& values, double log_likelihood) {
    known_[values] = log_likelihood;
    file_.append(fmt::format("{},{}\n", fmt::join(values, ","), log_likelihood));
  }
  int count() const { return static_cast<int>(known_.size()); }
  void close() { file_.close(); }

 private:
  std::map<Values, double> known_;
  io::Journal file_;
};

/// A table has its levels. A drawn stimulus takes the subject's.
Design at_the_levels(Design design, const Subject& subject, const Wanted& wanted) {
  const trials::ExperimentKind& kind = design.kind;
  if (kind.table && kind.table->level_column >= 0) return design;
  if (kind.level.empty())
    throw InputError(kind.name + " needs a 'level', to be matched with a subject's trials");
  std::vector<std::string> keys = kind.by;
  keys.push_back(kind.level);
  for (const std::string& key : keys) {
    if (std::ranges::count(wanted.free, key) > 0)
      throw InputError(fmt::format("'{}' is {}, so it cannot be `free`", key,
                                   key == kind.level ? "the level" : "given by the subject's table"));
  }
  std::set<double> levels;
  std::vector<std::vector<std::string>> settings;
  for (const Subject::Point& point : subject.points) {
    levels.insert(point.level);
    std::vector<std::string>& values = settings.emplace_back();
    for (const auto& [column, cell] : point.group) {
      const std::optional<double> number = io::number_in(cell);
      values.push_back(number ? fmt::format("{}", *number) : cell);
    }
    values.push_back(fmt::format("{}", point.level));
  }
  try {
    kind.by.empty() ? design.add_sweep(fmt::format("{}={}", kind.level, fmt::join(levels, ",")))
                    : design.list_settings(keys, settings);
  } catch (const InputError& error) {
    throw InputError(
        fmt::format("{}: its levels do not suit the experiment: {}", wanted.data.string(), error.what()));
  }
  return design;
}

Design with_values(Design design, const std::vector<std::string>& keys, const Values& values) {
  for (std::size_t i = 0; i < keys.size(); ++i) design.base.set(keys[i], values[i]);
  return design;
}

class Search {
 public:
  Search(const Design& design, const Subject& subject, const Wanted& wanted, const trials::Ranks& ranks,
         trials::Runner& runner, const Listener& listener)
      : design_(design),
        subject_(subject),
        keys_(wanted.free),
        ranks_(ranks),
        runner_(runner),
        listener_(listener),
        predict_(subject, points_of_conditions(subject, design, wanted.data), runner, listener) {}

  /// Only the first rank has `tries`.
  Optimum run(Tries* tries) {
    tries_ = tries;
    if (keys_.empty()) return {};
    const auto likelihood = [&](const Values& values) { return log_likelihood_at(values); };
    return maximise(design_.base, keys_, likelihood, inflation(subject_, predict_(design_)));
  }

  std::vector<Sums> predict(const Design& design) {
    if (predict_.must_run_the_model(design)) runner_.plan(design);
    return predict_(design);
  }

 private:
  double log_likelihood_at(const Values& values) {
    const Values known = ranks_.together([&] {
      if (listener_.stop_requested()) throw Interrupted("interrupted; the same command resumes the search");
      return tries_ != nullptr ? tries_->find(values) : Values();
    });
    const double found = known.empty() ? try_at(values) : known[0];
    // The first rank's figure stands, so that all take the same path.
    const double agreed = ranks_.on_the_first([&] {
      if (known.empty()) tries_->add(values, found);
      report(values, found);
      return Values{found};
    })[0];
    is_first_ = false;
    return agreed;
  }

  /// Values that the model refuses or diverges at are ruled out, unless they are the user's own start.
  double try_at(const Values& values) {
    const Design design = with_values(design_, keys_, values);
    if (!is_first_ && predict_.must_run_the_model(design)) {
      try {
        runner_.plan(design);
      } catch (const InputError&) {
        return -HUGE_VAL;
      }
    }
    try {
      return log_likelihood(subject_, &Subject::Point::fitted, predict_(design));
    } catch (const trials::Diverged&) {
      if (is_first_) throw;
      return -HUGE_VAL;
    }
  }

  void report(const Values& values, double log_likelihood) {
    constexpr double kSecondsBetween = 2;
    if (log_likelihood > highest_) {
      highest_ = log_likelihood;
      best_ = values;
    }
    if (!is_first_ && since_report_.seconds() < kSecondsBetween) return;
    since_report_ = {};
    std::vector<std::string> settings;
    for (std::size_t i = 0; i < best_.size(); ++i)
      settings.push_back(fmt::format("{}={:.4g}", keys_[i], best_[i]));
    listener_.note(fmt::format("try {}: log-likelihood {:.2f} at {}", tries_->count(), highest_,
                               fmt::join(settings, ", ")));
  }

  const Design& design_;
  const Subject& subject_;
  const std::vector<std::string>& keys_;
  const trials::Ranks& ranks_;
  trials::Runner& runner_;
  const Listener& listener_;
  Predictor predict_;
  Tries* tries_ = nullptr;
  bool is_first_ = true;
  double highest_ = -HUGE_VAL;
  Values best_;
  Stopwatch since_report_;
};

trials::Finished run_shared(const Design& asked, const Wanted& wanted, const trials::Request& request,
                            const trials::Ranks& ranks, const Listener& loud) {
  const Listener listener = ranks.rank() == 0 ? loud : Listener{.stop_requested = loud.stop_requested};
  check_free(asked.base, wanted.free);
  fit({}, request.fit);  // checks the options now, not after the last trial
  const Subject subject =
      read_subject(wanted, asked.kind, asked.is_timed(), asked.base.integer("seed"), listener);
  Design levelled = at_the_levels(asked, subject, wanted);
  levelled.free = wanted.free;
  const io::Json match{
      {"free", wanted.free}, {"data_checksum", subject.checksum}, {"hold_out", wanted.held_out}};
  trials::require_one_command(ranks, levelled, request, match);
  std::unique_ptr<trials::EnsembleFolder> folder;
  ranks.on_the_first([&] {
    folder = std::make_unique<trials::EnsembleFolder>(request.folder, levelled, request.force);
    return Values();
  });
  const Design design = design_to_go_on(folder.get(), levelled, ranks, listener);
  trials::Runner runner(ranks, request.resources,
                        batch_to_go_on(folder.get(), request.batch, ranks, listener),
                        Predictor::trace_for(design.kind), listener);
  Search search(design, subject, wanted, ranks, runner, listener);
  runner.plan(design);

  std::unique_ptr<Tries> tries;
  ranks.on_the_first([&] {
    std::vector<io::Path> inputs = request.inputs;
    inputs.push_back(wanted.data);
    folder->open(design, {{"match", match}}, runner,
                 {.names = {"search.csv", "match.json", "best.toml", "curve.svg", "pse.svg"}}, inputs);
    if (!wanted.free.empty()) tries = std::make_unique<Tries>(request.folder / "search.csv", wanted.free);
    listener.note(fmt::format(
        "{} ({}), {} trials {}{}", design.kind.name, design.preset, design.total(), runner.describe(),
        tries && tries->count() > 0 ? fmt::format("; resuming after {} tries", tries->count()) : ""));
    return Values();
  });
  const Optimum optimum = search.run(tries.get());
  const Design best = with_values(design, wanted.free, optimum.values);
  const std::vector<Sums> model = search.predict(best);
  if (ranks.rank() > 0) return {};
  if (tries) tries->close();
  trials::Finished finished = write_report({.design = best,
                                            .subject = subject,
                                            .free = wanted.free,
                                            .model = model,
                                            .intervals = optimum.intervals,
                                            .warnings = optimum.warnings,
                                            .evaluations = tries ? tries->count() : 0,
                                            .fit = request.fit},
                                           request.folder);
  folder->mark_complete();
  return finished;
}

}  // namespace

trials::Finished run_match(const Design& asked, const Wanted& wanted, const trials::Request& request,
                           const Listener& listener) {
  return with_ranks(request, listener, [&](const trials::Ranks& ranks) {
    return run_shared(asked, wanted, request, ranks, listener);
  });
}

}  // namespace bipole::match
