#pragma once

#include <cmath>

#include "models/network.h"

namespace bipole::trials {

struct Outcome {
  static constexpr int kNone = 0, kTarget = 1, kOther = 2;
  int choice = kNone;             ///< among the answers, from 1
  double reaction_time = NAN;     ///< ms, where the model or the observer has time
  bool is_forced = false;         ///< the stimulus ended before a sum reached the bound
  std::vector<float> evidence{};  ///< for each answer, as the observer compared it
  std::vector<float> trace{};  ///< step × answer, without the observer's noise; NaN after an interval's end
};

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

/// The model, or the evidence, has left the finite numbers.
class Diverged : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A forced choice, wired for a batch of trials. Noise is made on the back end.
class Experiment {
 public:
  Experiment(Parameters parameters, int batch, Workspace& workspace)
      : p_(std::move(parameters)),
        batch_(batch),
        workspace_(workspace),
        numbers_(workspace.field({1, 1, 1, batch})) {}
  virtual ~Experiment() = default;

  /// The trials `first`, `first` + 1, ..; a batch that is not full repeats the last.
  std::vector<Outcome> run(std::int64_t first, int count);
  /// Whether a trial can have these parameters, in the place of those that it was wired with.
  virtual bool accepts(const Parameters& parameters) const {
    return std::ranges::equal(parameters.entries(), p_.entries(), {}, &Parameters::Entry::value,
                              &Parameters::Entry::value);
  }
  /// For values that it accepts.
  virtual void set(const Parameters& /*common*/, const TrialValues& /*own*/) {}

 protected:
  virtual std::vector<Outcome> play() = 0;

  op::NoiseSource noise(op::Stream stream, std::uint32_t part = 0) const;
  /// These throw Diverged.
  void check_model();
  std::vector<float> fetch(const Field& field);

  Parameters p_;
  int batch_;
  Workspace& workspace_;
  Field numbers_;
  std::vector<std::int64_t> trials_;  ///< what `numbers_` holds
  std::unique_ptr<Network> network_;
};

}  // namespace bipole::trials
