// Runs the papers' studies for each reading and seed, and judges them.
#pragma once

#include "experiments/papers/paper.h"
#include "io/records/journal.h"

namespace bipole::papers {

/// The models that have a paper's claims to test.
std::vector<std::string> tested_models();
/// Throws InputError if a file that an option names cannot serve.
void check_data(const Settings& settings);
inline int seed_count(const Settings& settings) { return settings.quick ? 3 : 5; }

/// measures.jsonl: a line for each study, reading and seed that is done.
class MeasureLog {
 public:
  /// Takes up the lines that are there.
  explicit MeasureLog(const io::Path& path);

  /// Null if it has not been taken yet.
  const Measures* find(const std::string& key) const;
  void add(const std::string& key, const Measures& measures);
  int size() const { return static_cast<int>(entries_.size()); }
  void close() { file_->close(); }

 private:
  std::map<std::string, Measures> entries_;
  std::unique_ptr<io::Journal> file_;
};

/// A claim, judged on the means over the seeds.
struct Verdict {
  Claim claim;
  int seeds = 0;
  int seeds_that_hold = 0;                ///< each judged on its own
  std::map<std::string, Claim> others{};  ///< under `literal`, and under each lead's name
};

struct Figure {
  Study study;
  std::vector<Verdict> verdicts{};  ///< none if it lacks its data
  std::vector<io::Plot> plots{};
  std::vector<Panel> panels{};
};

struct Replication {
  Config config;
  Paper paper;
  std::vector<Figure> figures{};

  std::vector<const Verdict*> verdicts() const;
  /// The claim as the literal model has it. Null if that was not run.
  const Claim* literal(const Verdict& verdict) const;
};

/// How many claims of a kind hold.
struct Count {
  int hold = 0, all = 0;
  void add(bool holds) {
    hold += holds ? 1 : 0;
    ++all;
  }
};
Count count(const Replication& replication, ClaimKind kind);

/// The measures that `replicate` takes.
int count_measures(const Config& config, const Settings& settings);
/// `on_measure` is called after each of them, also for those that the log had.
Replication replicate(const Config& config, const Settings& settings, MeasureLog& log,
                      const Listener& listener, const std::function<void()>& on_measure);

}  // namespace bipole::papers
