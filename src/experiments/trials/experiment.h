#pragma once

#include <cmath>

#include "models/catalog.h"
#include "stimuli/random.h"

namespace bipole::trials {

struct Outcome {
  enum Choice { kNone, kTarget, kOther };
  Choice choice = kNone;
  double reaction_time = NAN;  ///< ms, where the model has time
};

/// A forced choice, wired for a batch of trials. Stimuli and noise are made on the back end.
class Experiment {
 public:
  Experiment(Parameters parameters, int batch, Workspace& workspace)
      : p_(std::move(parameters)),
        batch_(batch),
        workspace_(workspace),
        numbers_(workspace.field({1, 1, 1, batch})) {}
  virtual ~Experiment() = default;

  /// The trials `first`, `first` + 1, ..
  std::vector<Outcome> run(std::int64_t first);

 protected:
  virtual std::vector<Outcome> play() = 0;

  /// Wires the model that is tested.
  void attach(const std::string& model, const Shape& frame);
  op::NoiseSource noise(std::uint32_t part) const;
  /// Dense values. Throws if the model has diverged.
  std::vector<float> fetch(const Field& field);
  /// A trial's own numbers for the observer.
  Random observer(int trial) const;
  /// The observer takes the interval with more evidence, after adding `noise` to each.
  std::vector<Outcome> compare(const std::function<std::vector<double>(bool with_target)>& evidence);

  Parameters p_;
  int batch_;
  Workspace& workspace_;
  Field numbers_;
  std::unique_ptr<Network> network_;

 private:
  std::int64_t first_ = 0;
};

struct Kind {
  std::string name, summary;
  std::vector<std::string> presets;  ///< the default first
  Parameters (*parameters)(const std::string& preset);
  std::unique_ptr<Experiment> (*wire)(const Parameters&, int batch, Workspace&);
  std::string default_sweep;  ///< as after --sweep
  int trials_per_thread;      ///< in a batch on the CPU: enough to be efficient, few enough to save often
  /// Parameters whose default changes the trials, each with the value that gives the trials of the versions
  /// before it.
  std::vector<std::pair<std::string, Parameters::Value>> earlier_rules{};

  /// Checked; an empty name means the default.
  std::string preset(const std::string& chosen) const;
};

const std::vector<Kind>& kinds();
const Kind& find_kind(const std::string& name);

template <class Type>
std::unique_ptr<Experiment> make(const Parameters& parameters, int batch, Workspace& workspace) {
  return std::make_unique<Type>(parameters, batch, workspace);
}

/// `own`, a seed, and those of a model's parameters that are not in `unused`, by their key or its first part.
Parameters merged(std::vector<Parameters::Entry> own, const Parameters& model,
                  const std::vector<std::string>& unused = {});

Kind coherence_kind();
Kind figure_ground_kind();
Kind layers_kind();
Kind popout_kind();
Kind contour_kind();

}  // namespace bipole::trials
