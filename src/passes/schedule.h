// Which nodes of a block are fused, in which order the others run, and where their values lie.
#pragma once

#include "graph/graph.h"

namespace bipole::compiler {

struct Schedule {
  /// A variable's memory, or a part of the arena that all blocks share.
  struct Store {
    Type type;
    std::string variable{};
    int first = 0, last = 0;  ///< the nodes that write it first and read it last
    std::int64_t offset = 0;  ///< in the arena, in floats
  };
  struct Place {
    int store;
    int first_plane = 0;
  };

  /// The nodes that write memory, in order. A pointwise one takes with it all its inputs that have no place.
  std::vector<int> steps;
  std::map<int, Place> places;
  std::map<int, std::vector<int>> further;  ///< the stores of a node's further results
  std::vector<Store> stores;
  /// Assignments that could not be written in place, because a later step reads the old value.
  Block copies;
  std::int64_t arena_floats = 0;
};

/// It may add nodes to the graph. An assignment to no variable only keeps its node's value until the end.
Schedule make_schedule(Graph& graph, const Block& block);

}  // namespace bipole::compiler
