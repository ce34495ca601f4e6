#pragma once

#include "models/model_file.h"

namespace bipole::compiler {

inline const std::string kSignalPrefix = "stimulus.";

/// What a stimulus gives beside its frames, or in their place. A `shape` with no width has no y and x.
Given signal(const std::string& name, const std::vector<Axis>& axes, Shape shape, Workspace& workspace);

/// The model with only what the `wanted` outputs depend on, and any wanted parameters. `feeds` names the
/// signals that take the place of equations.
std::shared_ptr<const ModelKind> part_of(const ModelKind& model, const std::set<std::string>& wanted,
                                         const std::map<std::string, std::string>& feeds);

}  // namespace bipole::compiler
