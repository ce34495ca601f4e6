#pragma once

#include "models/files/graph.h"

namespace bipole::files {

/// Takes out of the graph's loop all that would be the same in every loop, and returns it as a block that
/// must run before the first.
Block hoist_invariants(Graph& graph);

}  // namespace bipole::files
