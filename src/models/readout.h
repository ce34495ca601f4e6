#pragma once

#include "models/network.h"

namespace bipole::compiler {

/// Formulas on another model's outputs, each of which comes to one number a trial.
class Readout {
 public:
  /// `file` has outputs, and perhaps equations in `frame`. `parameters` are all that they may name.
  Readout(const ModelFile& file, const Parameters& parameters, const Input& shown, Network& model,
          Workspace& workspace);

  /// Takes the model's outputs as they are now, and runs the equations.
  void step();

  Network network;

 private:
  Network& model_;
  Workspace& workspace_;
  std::vector<std::pair<const Readable*, Routine>> copies_;  // null for the model's input
};

}  // namespace bipole::compiler
