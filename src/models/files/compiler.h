#pragma once

#include "models/files/description.h"
#include "models/files/graph.h"

namespace bipole::files {

/// An output of a model that is used.
struct Given {
  std::string name;  ///< as in "mt.flow"
  std::vector<Axis> axes;
  int width = 1, height = 1;
  double spacing = 1;  ///< 0 if it has no y and x
};

struct Setup {
  Input image;  ///< at the size that the model works at
  std::vector<Given> givens{};
  bool is_sketch = false;  ///< see Context
};

/// Throws InputError, with the line where there is one. The variable of a Given has its planes in the order
/// of the Given's axes.
Graph compile(const Description& description, const Parameters& parameters, const Setup& setup);

}  // namespace bipole::files
