// Forms of a model that show more than its outputs.
#pragma once

#include "models/catalog.h"

namespace bipole {

struct Formula {
  std::string label, text;
};

/// From LABEL=FORMULA. Throws InputError, naming `option`, if a label is missing, unfit or given twice.
std::vector<Formula> formulas_from(const std::vector<std::string>& texts, const std::string& option,
                                   std::vector<std::string> taken);

/// The output that `with_outputs` makes of a formula.
inline std::string formula_output(std::size_t index) { return "formula." + std::to_string(index); }

/// Those of `names` that are its equations' or kernels' become outputs too, and so do the formulas.
std::shared_ptr<const ModelKind> with_outputs(const std::shared_ptr<const ModelKind>& kind,
                                              const std::vector<std::string>& names,
                                              const std::vector<Formula>& formulas = {});

/// With an output for each formula, under its label: its mean over a window in ms, as `tune` takes it.
Config with_means(const Config& config, const std::vector<Formula>& formulas,
                  const std::optional<std::pair<double, double>>& window, int frames);

/// Throws InputError, with the nearest, unless the model has an output, an equation or a kernel of this name.
void require_readable(const Preset& preset, const std::string& name);

/// One for each name that an equation assigns and nothing reads.
std::vector<std::string> warnings_of(const Preset& preset);

}  // namespace bipole
