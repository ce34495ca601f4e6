#pragma once

#include "experiments/trials/display.h"
#include "experiments/trials/observer.h"
#include "models/model_file.h"

namespace bipole::trials {

inline constexpr const char* kNoiseDensity = "display.noise";

/// An experiment file with its model and its stimuli found.
struct Task {
  std::shared_ptr<const ModelKind> model;
  Stimuli stimuli;
  std::shared_ptr<const compiler::ModelFile> readout;
  std::vector<std::string> answers;
  bool decides_itself = false;

  /// The model's own, out of the experiment's. One whose key is taken there is `model.KEY`.
  Parameters of_the_model(const Preset& preset, const Parameters& all) const;
  /// Those may be a standard stimulus's too. The observer and the other stimuli are wired for their values.
  bool is_read_by_equations_alone(const std::string& key) const;
  ObserverRule observer(const std::string& preset_name, const Parameters& all) const;
};

}  // namespace bipole::trials
