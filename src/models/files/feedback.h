#pragma once

#include <set>

#include "models/files/builder.h"

namespace bipole::files {

/// The rate of the state `own`, as it is without feedback. It is computed from zeros in place of the states
/// `below`, and in place of `own` wherever that comes from another cell or channel. These are all nodes.
int without_feedback(Builder& builder, const Graph& graph, int rate, int own, const std::set<int>& below);

}  // namespace bipole::files
