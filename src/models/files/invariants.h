#pragma once

#include "models/files/graph.h"

namespace bipole::files {

/// Moves all that would be the same in every loop into the block kInvariants.
void hoist_invariants(Graph& graph);

}  // namespace bipole::files
