#pragma once

#include <numeric>
#include <string>
#include <vector>

#include "runtime/luma.h"

namespace bipole::io {

/// One of the things that a model is shown with each frame. Most have only the one called `input`.
struct NamedInput {
  std::string name;
  std::vector<int> axes{};  ///< their lengths
  bool is_signed = false;   ///< its values need not lie in [0, 1]
  bool is_colour = false;

  int planes() const {
    return std::accumulate(axes.begin(), axes.end(), is_colour ? kColours : 1, std::multiplies<>());
  }
};

inline int planes_of(const std::vector<NamedInput>& inputs) {
  int planes = 0;
  for (const NamedInput& input : inputs) planes += input.planes();
  return planes;
}

inline bool is_one_image(const std::vector<NamedInput>& inputs) {
  return inputs.size() == 1 && inputs[0].name == "input";
}

}  // namespace bipole::io
