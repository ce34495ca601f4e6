#pragma once

#include "graph/graph.h"

namespace bipole::compiler {

/// Moves all that would be the same in every loop into the block kInvariants.
void hoist_invariants(Graph& graph);

}  // namespace bipole::compiler
