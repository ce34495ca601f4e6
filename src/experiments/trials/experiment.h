#pragma once

#include "experiments/trials/task.h"
#include "models/readout.h"

namespace bipole::trials {

enum class Trace {
  kNone,
  kToTheDecision,   ///< every step
  kForAnyObserver,  ///< all that another noise or bound could use
};

/// What an experiment is wired for.
struct Wiring {
  std::string preset{};
  int batch = 1;
  int row = 0;  ///< of a table of stimuli: one whose frames have the size
  std::int64_t trials_per_row = 1;
  Trace trace = Trace::kNone;
  std::set<std::string> varied{};  ///< the keys that are swept or free
};

/// A forced choice, wired for a batch of trials. Noise is made on the back end.
class Experiment {
 public:
  Experiment(std::shared_ptr<const Task> task, const Parameters& p, const Wiring& wiring,
             Workspace& workspace);

  /// The trials `first`, `first` + 1, ..; a batch that is not full repeats the last. Throws Diverged.
  std::vector<Outcome> run(std::int64_t first, int count);
  /// Whether a trial can have these parameters, in the place of those that it was wired with.
  bool accepts(const Parameters& parameters) const;
  /// For values that it accepts.
  void set(const Parameters& common, const TrialValues& own);

 private:
  std::string key_in_the_model(const std::string& key) const;
  void wire_readout(Input input, const Field& step_clock);
  void show(int interval);
  void check_model();
  void set_lengths(const std::vector<int>& frames, const std::set<int>& ends);
  bool read_and_see_if_done();
  std::vector<float> checked(std::vector<float> evidence, int trial) const;
  int length(int trial, int answer) const;
  void add_own_times(std::vector<Outcome>& outcomes);
  void add_traces(std::vector<Outcome>& outcomes);

  Parameters p_;
  int batch_;
  Workspace& workspace_;
  Field numbers_, lots_;
  std::unique_ptr<Network> network_;
  std::shared_ptr<const Task> task_;
  const Preset& preset_;
  ObserverRule rule_;
  int answers_;
  Trace kept_;
  bool reads_every_step_;
  std::unique_ptr<Display> display_;
  std::unique_ptr<compiler::Readout> readout_;
  std::unique_ptr<Observer> observer_;
  Field own_steps_;
  Routine rewind_, present_;
  std::array<std::vector<Routine>, 2> records_;  // for each interval and formula

  // The batch that is under way.
  std::vector<std::int64_t> trials_;
  std::vector<float> lengths_;
  int interval_ = 0;
  int steps_read_ = 0;
};

}  // namespace bipole::trials
