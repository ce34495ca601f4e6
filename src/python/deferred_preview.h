#pragma once

#include <map>

#include "models/simulation.h"
#include "run/previews/preview.h"

namespace bipole::python {

/// What it takes to draw a result later, when its model is gone.
class DeferredPreview {
 public:
  DeferredPreview(Simulation& simulation, Array thumbnail);

  /// A PNG in base 64: the model's own preview or, if some of its outputs are missing, those that there are.
  std::string draw(std::int64_t index, std::map<std::string, Array> outputs) const;
  /// Those of `saved` that `draw` would use.
  std::vector<std::string> needs(const std::vector<std::string>& saved) const;

 private:
  PreviewPlan plan_for(const std::vector<std::string>& saved) const;

  ModelKind kind_;
  double step_ms_;
  std::vector<Readable> readables_;
  Array thumbnail_;
};

}  // namespace bipole::python
