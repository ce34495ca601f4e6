#pragma once

#include "graph/graph.h"
#include "language/description.h"

namespace bipole::compiler {

/// An output of a model that is used.
struct Given {
  std::string name;  ///< as in "mt.flow"
  std::vector<Axis> axes;
  std::optional<std::array<GridAxis, 2>> places{};  ///< of its columns and rows, if it has y and x
  bool is_late = false;                             ///< the first frame does not give it
};

struct Setup {
  Input image;  ///< at the size that the model works at
  std::vector<Given> givens{};
  int frames_needed = 1;
  bool is_dry_run = false;  ///< see Context, as for the next
  std::function<void(std::size_t)> require_memory{};
};

/// Throws InputError, with the line where there is one. The variable of a Given has its planes in the order
/// of the Given's axes.
Graph compile(const Description& description, const Parameters& parameters, const Setup& setup);

}  // namespace bipole::compiler
