#pragma once

#include "graph/graph.h"

namespace bipole::compiler {

/// One pass that computes the fusable node `root`, and on the way all its inputs that `fields` lacks.
/// `budget` is the number of instructions that the model may still have.
op::Pointwise fuse(const Graph& graph, int root, const std::map<int, Field>& fields, Workspace& workspace,
                   std::int64_t& budget);

}  // namespace bipole::compiler
