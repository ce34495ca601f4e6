#pragma once

#include <map>

#include "experiments/papers/numbers.h"
#include "experiments/stimuli/stimulus.h"
#include "io/figures/picture.h"
#include "io/files.h"
#include "models/simulation.h"
#include "runtime/listener.h"

namespace bipole::papers {

using Changes = std::vector<std::pair<std::string, Parameters::Value>>;

struct Settings {
  Resources resources;
  bool quick = false;
  int seed = 0;
  /// Third-party data, by the name of the option that gives them.
  std::map<std::string, std::vector<io::Path>> data{};
};

/// A picture in a figure.
struct Panel {
  std::string row, title;
  std::string png;  ///< in base 64
  bool is_coarse;   ///< so that each cell should show
};

/// What one study found with one seed.
struct Measures {
  std::map<std::string, Values> values{};
  std::vector<Panel> panels{};
};

/// One reading of a model with one seed, on which a study takes its measures.
class Lab {
 public:
  struct Repetition {
    int index = 0;        ///< among the seeds
    bool is_main = true;  ///< the others save on the costliest trials
    Changes displays{};   ///< what the reading changes in the stimuli that have those keys
  };

  Lab(Config model, Repetition turn, const Settings& chosen, const Listener& listener)
      : config(std::move(model)), settings(chosen), repetition_(std::move(turn)), listener_(listener) {}

  /// The model under test, with changes.
  std::unique_ptr<Simulation> wire(const Changes& changes, const Shape& input) const;
  std::unique_ptr<Backend> backend() const;
  /// Its seed is `seed(variant)`, if it takes one.
  stimuli::Stimulus stimulus(const std::string& kind, Changes changes = {}, int variant = 0) const;
  /// Shows a stimulus from rest.
  void play(Simulation& simulation, const stimuli::Stimulus& stimulus) const;
  /// Throws Interrupted if the user has asked to stop.
  void check_stop() const;

  /// Another for each turn and variant, and the same in every reading.
  int seed(int variant = 0) const;
  /// One of `choices` for each turn.
  template <class Choice>
  Choice by_repetition(const std::vector<Choice>& choices) const {
    return choices[(std::size_t{1} * settings.seed + repetition_.index) % choices.size()];
  }
  int count(int full, int quick) const { return settings.quick ? quick : full; }
  bool is_full_run() const { return repetition_.is_main && !settings.quick; }

  /// These append to the measure of that name.
  void add(const std::string& name, double value) { measures.values[name].push_back(value); }
  void add(const std::string& name, const Values& values);
  /// Only the first turn of the main reading draws.
  bool draws() const { return repetition_.is_main && repetition_.index == 0; }
  void show(const std::string& row, const std::string& title, const std::function<io::Picture()>& picture);

  Config config;
  const Settings& settings;
  Measures measures;

 private:
  Repetition repetition_;
  const Listener& listener_;
};

/// What a preset changes in the model's `paper`.
Changes preset_changes(const std::string& model, const std::string& preset);
Changes operator+(Changes first, const Changes& second);

Array read(Simulation& simulation, const std::string& name);

}  // namespace bipole::papers
