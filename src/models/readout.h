#pragma once

#include "models/file_network.h"

namespace bipole::compiler {

/// Formulas on another model's outputs, each of which comes to one number a trial.
class Readout final : public FileNetwork {
 public:
  /// `file` has outputs, and perhaps equations in `frame`. `parameters` are all that they may name.
  Readout(const ModelFile& file, const Parameters& parameters, Network& model, Workspace& workspace);

  /// Takes the model's outputs as they are now, and runs the equations.
  bool step(const FrameView& unused) override;
  void iterate(int /*loops*/) override {}

 private:
  std::int64_t step_of_alarm(std::int64_t /*count*/) const override { return frames_; }

  Network& model_;
  struct Needed {
    const Readable* output;
    Routine copy;
  };
  std::vector<Needed> needed_;
  Routine read_;
};

}  // namespace bipole::compiler
