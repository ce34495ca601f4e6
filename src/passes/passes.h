// The passes over a graph, in their order. Each is in the file of its name.
#pragma once

#include "graph/builder.h"

namespace bipole::compiler {

/// Adds the blocks that take the gradient of the `outputs` back through each of the others. Throws
/// NoGradient.
Graph gradient(Graph graph, const std::set<std::string>& outputs);
/// Lets a block keep for its backward block what would otherwise take its filters again.
Graph keep_results(Graph graph);
/// Computes what follows from numbers and parameters alone, and drops products with 0 and the like.
Graph fold(Graph graph);
/// Picks the method of each filter by its sizes, and merges it with its neighbours where that saves a pass.
Graph fuse_filters(Graph graph);
/// Writes a costly filter as cheaper ones in a row: through a coarse grid, or through fewer channels.
Graph factor_filters(Graph graph);
/// Moves all that would be the same in every loop into the block kInvariants.
Graph hoist(Graph graph);
/// Makes shifts by whole cells, and the last pass of an enlargement, a part of the arithmetic that follows.
Graph split_passes(Graph graph);

/// Builds the graph anew, without the nodes that nothing reads. `rule` is given each of the others, with its
/// inputs in the new graph and with its old number, and returns what stands for it there.
Graph rewrite(Graph graph, const std::function<Value(Builder&, Node, int)>& rule);

/// The same planes, with other axes.
Value with_axes(Builder& builder, int number, const Axes& axes);

}  // namespace bipole::compiler
