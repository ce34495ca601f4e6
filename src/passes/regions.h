// Which nodes of a block run together, and in which order.
#pragma once

#include "graph/graph.h"

namespace bipole::compiler {

/// One node that is a kernel of its own, or a region: pointwise nodes on one grid.
struct Step {
  /// How a step's cell reads a value in memory.
  enum class Reading { kSameCell, kSamePixel, kAnywhere };

  std::vector<int> results;  ///< the nodes that it writes to memory
  /// These and the other nodes that it computes in full. It takes with it all their inputs that it does not
  /// read.
  std::set<int> members;
  std::map<int, Reading> reads{};
  std::vector<int> sources{};  ///< filters that only this region reads; see op::Bytecode
  /// Its channels share their work, and it reads all of a pixel before writing any of it.
  bool owns_channels = false;
  int stack = -1;  ///< the unrolled stack that `part` is written straight into
  int part = -1;
};

/// All that `roots` need, but for what can be read where it lies.
std::vector<Step> find_steps(const Graph& graph, const Block& roots);

}  // namespace bipole::compiler
