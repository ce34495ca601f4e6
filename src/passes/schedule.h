// Where the values of a block lie.
#pragma once

#include "passes/regions.h"

namespace bipole::compiler {

struct Schedule {
  /// A variable's memory, or a part of the arena that all blocks share.
  struct Store {
    Type type;
    std::string variable{};
    int first = 0, last = 0;  ///< the steps that write it first and read it last
    std::int64_t offset = 0;  ///< in the arena, in floats
  };
  struct Place {
    int store;
    int first_plane = 0;
  };

  std::vector<Step> steps;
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
